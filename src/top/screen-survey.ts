import type { Reason } from '../analysis/window.js';
import { HostError, UsageError } from '../support/errors.js';
import { screenAt, screenOf } from './screen-list.js';
import { planFor, type Setup } from './setup.js';
import type { View } from './view.js';

/** A screen is worth a tab if this share of the columns that read events has values. */
const LEAST_USEFUL_SHARE = 1 / 3;

/** How a screen's events fare on this host. CPU time is not among them. */
export interface ScreenTrial {
  readonly counted: number;
  readonly refusals: readonly Reason[];
  /** Whether one that counts happens only in the kernel, as context switches do. */
  readonly countsKernelEvents: boolean;
  /** The share of the columns that read events which have values; 1 if none reads any. */
  readonly columnShare: number;
}

/** Throws a HostError when not even CPU time can be counted. */
export function tryScreen(setup: Setup, view: View): ScreenTrial {
  const { plan } = planFor(setup, view);
  const { counters, gauges, cpuTime } = plan;
  const refusals = setup.source.refusalsOf(plan);
  const clock = refusals[cpuTime];
  if (clock) throw new HostError(`cannot count CPU time: ${clock.cause}; ${clock.remedy}`);
  const events = [...counters.keys()].filter((at) => at !== cpuTime && counters[at]?.event);
  const counted = events.filter((at) => !refusals[at]);
  const columns = gauges
    .slice(0, screenOf(setup.screens, view).columns.length)
    .map((gauge) => gauge.counters.filter((at) => events.includes(at)))
    .filter((needed) => needed.length > 0);
  const working = columns.filter((needed) => needed.every((at) => counted.includes(at)));
  return {
    counted: counted.length,
    refusals: events.flatMap((at) => refusals[at] ?? []),
    countsKernelEvents: counted.some((at) => counters[at]?.event?.kernelOnly),
    columnShare: columns.length > 0 ? working.length / columns.length : 1,
  };
}

/** By screen, why too little of it can be counted; undefined for one that is of use. */
export function unavailableReasons(setup: Setup, view: View): (string | undefined)[] {
  return setup.screens.map((_, screen) => {
    try {
      const { columnShare, refusals } = tryScreen(setup, { ...view, screen });
      const [refusal] = refusals;
      return refusal && columnShare < LEAST_USEFUL_SHARE ? `${refusal.cause}; ${refusal.remedy}` : undefined;
    } catch (error) {
      if (error instanceof HostError || error instanceof UsageError) return error.message;
      throw error;
    }
  });
}

export interface Opening {
  readonly view: View;
  /** Why it is not the view that was asked for. */
  readonly explanation: string | undefined;
}

/** A screen of the kernel's own events is about the kernel, so its other events count kernel mode too. */
function bestMode(setup: Setup, view: View): { view: View; share: number } {
  const { counted, refusals, countsKernelEvents } = tryScreen(setup, view);
  return {
    view: countsKernelEvents ? { ...view, kernel: true } : view,
    share: counted / (counted + refusals.length) || 0,
  };
}

/** When nobody chose the screen and none of its events can be counted, moves to the one that fares best. */
export function openingView(setup: Setup, view: View, screenIsChosen: boolean): Opening {
  const { counted, refusals } = tryScreen(setup, view);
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
