import { screenAt } from '../screen-list.js';
import type { View } from '../view.js';
import { ScreenSurvey } from './screen-survey.js';
import type { Setup } from './setup.js';

export interface Opening {
  readonly view: View;
  /** Why it is not the view that was asked for. */
  readonly explanation: string | undefined;
}

/** A screen of the kernel's own events is about the kernel, so its other events count kernel mode too. */
function bestMode(survey: ScreenSurvey, view: View): { view: View; share: number } {
  const { counted, refusals, countsKernelEvents } = survey.try(view);
  return {
    view: countsKernelEvents ? { ...view, kernel: true } : view,
    share: counted / (counted + refusals.length) || 0,
  };
}

/** When nobody chose the screen and none of its events can be counted, moves to the one that fares best. */
export function openingView(setup: Setup, view: View, screenIsChosen: boolean): Opening {
  const survey = new ScreenSurvey(setup);
  const { counted, refusals } = survey.try(view);
  const [refusal] = refusals;
  if (screenIsChosen || counted > 0 || !refusal) return { view, explanation: undefined };
  const [best] = setup.screens
    .map((_, screen) => bestMode(survey, { ...view, screen }))
    .sort((a, b) => b.share - a.share);
  if (!best || best.share === 0) return { view, explanation: undefined };
  const nameOf = ({ screen }: View): string => `'${screenAt(setup.screens, screen).name}'`;
  const mode = best.view.kernel === view.kernel ? '' : ' with kernel mode';
  const change = `showing ${nameOf(best.view)}${mode}, not ${nameOf(view)}`;
  return { view: best.view, explanation: `${change}: ${refusal.cause}; ${refusal.remedy}` };
}
