import { usableCpus } from '../../engine/cpu-watch.js';
import { Probe } from '../../engine/probe/probe.js';
import { findHostFacts } from '../../engine/probe/survey.js';
import type { CounterStatus } from '../../engine/status.js';
import { HostError, UsageError } from '../../support/errors.js';
import { screenOf } from '../screen-list.js';
import type { View } from '../view.js';
import { planFor, type Setup } from './setup.js';

/** A screen is worth a tab if this share of the columns that read events has values. */
const LEAST_USEFUL_SHARE = 1 / 3;

type Refusal = Extract<CounterStatus, { available: false }>;

/** How a screen's events fare on this host. CPU time is not among them. */
export interface ScreenTrial {
  readonly counted: number;
  readonly refusals: readonly Refusal[];
  /** Whether one that counts happens only in the kernel, as context switches do. */
  readonly countsKernelEvents: boolean;
  /** The share of the columns that read events which have values; 1 if none reads any. */
  readonly columnShare: number;
}

/** Tries the events of screens, one at a time, without starting to count. */
export class ScreenSurvey {
  private readonly probe: Probe;

  constructor(private readonly setup: Setup) {
    const { paths, cpuList } = setup.settings;
    this.probe = new Probe(
      setup.kernel,
      findHostFacts(setup.kernel, paths),
      usableCpus(paths.sysfs, cpuList),
    );
  }

  /** Throws a HostError when not even CPU time can be counted. */
  try(view: View): ScreenTrial {
    const { counters, gauges, cpuTime } = planFor(this.setup, view).plan;
    const statuses = counters.map(({ event }) => event && this.probe.event(event).status);
    const clock = statuses[cpuTime];
    if (clock && !clock.available)
      throw new HostError(`cannot count CPU time: ${clock.cause}; ${clock.remedy}`);
    statuses[cpuTime] = undefined;
    const columns = gauges
      .slice(0, screenOf(this.setup.screens, view).columns.length)
      .map((gauge) => gauge.counters.flatMap((at) => statuses[at] ?? []))
      .filter((needed) => needed.length > 0);
    const working = columns.filter((needed) => needed.every(({ available }) => available));
    return {
      counted: statuses.filter((status) => status?.available).length,
      refusals: statuses.filter((status) => status?.available === false),
      countsKernelEvents: counters.some(({ event }, at) => event?.kernelOnly && statuses[at]?.available),
      columnShare: columns.length > 0 ? working.length / columns.length : 1,
    };
  }

  /** By screen, why this host can count too little of it; undefined for one that is of use. */
  unavailableReasons(view: View): (string | undefined)[] {
    return this.setup.screens.map((_, screen) => {
      try {
        const { columnShare, refusals } = this.try({ ...view, screen });
        const [refusal] = refusals;
        return refusal && columnShare < LEAST_USEFUL_SHARE
          ? `${refusal.cause}; ${refusal.remedy}`
          : undefined;
      } catch (error) {
        if (error instanceof HostError || error instanceof UsageError) return error.message;
        throw error;
      }
    });
  }
}
