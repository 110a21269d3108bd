import type { CounterStatus } from '../../engine/status.js';
import { surveyHost } from '../../engine/survey.js';
import { wantedBy } from '../../series/scopes/wanted.js';
import { HostError } from '../../support/errors.js';
import { screenAt } from '../screen-list.js';
import type { View } from '../view.js';
import { planFor, type Setup } from './setup.js';

type Refusal = Extract<CounterStatus, { available: false }>;

export interface Opening {
  readonly view: View;
  /** Why it is not the view that was asked for. */
  readonly explanation: string | undefined;
}

/** Tries the events of a view's screen. Throws a HostError when not even CPU time can be counted. */
function survey(setup: Setup, view: View): { counted: number; refusals: Refusal[] } {
  const { kernel, settings, journal } = setup;
  const { plan } = planFor(setup, view);
  const wanted = wantedBy({ ...settings, scopes: ['process'] });
  const scheduling = { reserve: settings.pmuReserve, windowMs: () => 0, log: journal.log };
  const { statuses } = surveyHost({ ...settings, kernel, plan, wanted, scheduling, log: journal.log });
  const clock = statuses[plan.cpuTime];
  if (clock && !clock.available)
    throw new HostError(`cannot count CPU time: ${clock.cause}; ${clock.remedy}`);
  const events = statuses.filter((_, at) => at !== plan.cpuTime && plan.counters[at]?.event);
  const refusals = events.filter((status) => !status.available);
  return { counted: events.length - refusals.length, refusals };
}

/** Context switches happen only in the kernel, so a screen of them needs kernel mode where that is allowed. */
function bestMode(setup: Setup, view: View): { view: View; share: number } {
  const { counted, refusals } = survey(setup, view);
  if (!view.kernel && refusals.some(({ reason }) => reason === 'needs_kernel_mode')) {
    const withKernel = { ...view, kernel: true };
    const gain = survey(setup, withKernel).counted - counted;
    if (gain > 0) return { view: withKernel, share: (counted + gain) / (counted + refusals.length) };
  }
  return { view, share: counted / (counted + refusals.length) || 0 };
}

/** When nobody chose the screen and none of its events can be counted, moves to the one that fares best. */
export function openingView(setup: Setup, view: View, screenIsChosen: boolean): Opening {
  const { counted, refusals } = survey(setup, view);
  const [refusal] = refusals;
  if (screenIsChosen || counted > 0 || !refusal) return { view, explanation: undefined };
  const [best] = setup.screens
    .map((_, screen) => bestMode(setup, { ...view, screen }))
    .sort((a, b) => b.share - a.share);
  if (!best || best.share === 0) return { view, explanation: undefined };
  const nameOf = ({ screen }: View): string => `'${screenAt(setup.screens, screen).name}'`;
  const mode = best.view.kernel === view.kernel ? '' : ' with kernel mode';
  const change = `showing ${nameOf(best.view)}${mode}, not ${nameOf(view)}`;
  return { view: best.view, explanation: `${change}: ${refusal.cause}; ${refusal.remedy}` };
}
