import type { EventAttributes } from '../../events/event.js';
import { closeGroups, type Group, openGroup, readGroupsSync, tryOpen } from '../counting/group.js';
import type { Kernel } from '../kernel/kernel.js';

/** No PMU has more counters than this. */
const MOST_COUNTERS = 32;

type Events = readonly EventAttributes[];

/** Finds out by trial what a PMU has room for now. Only the kernel knows which event needs which counter. */
export class PmuTrials {
  /** The CPU that is tried, or -1 for the exporter's own thread. */
  readonly cpu: number;
  private readonly target: { readonly pid: number; readonly cpu: number };

  /** It tries the first of `allowedCpus` that the PMU serves. `pmuCpus` is undefined if it serves all. */
  constructor(
    private readonly kernel: Kernel,
    allowedCpus: readonly number[],
    private readonly pmuCpus: readonly number[] | undefined,
  ) {
    this.cpu = allowedCpus.find((cpu) => pmuCpus?.includes(cpu) ?? true) ?? -1;
    this.target = { pid: this.cpu < 0 ? 0 : -1, cpu: this.cpu };
  }

  /** Whether the kernel takes the events as one group, however busy the PMU is. */
  accepts(events: Events): boolean {
    return tryOpen(this.kernel, events, this.target) === 0;
  }

  /** Whether the groups all run at once, beside whatever else is on the PMU. */
  allRun(groups: readonly Events[]): boolean {
    return this.countRunning(groups) === groups.length;
  }

  /** `filler` is an event that needs a general-purpose counter. */
  freeCounters(filler: EventAttributes): number {
    return this.countRunning(Array.from({ length: MOST_COUNTERS }, () => [filler]));
  }

  /**
   * The kernel seats a new group last, so one that runs at once has found room. One that has not can still run by the
   * time it is read, if the kernel rotates the groups just then. That shows as time which it or an earlier one lost.
   */
  private countRunning(groups: readonly Events[]): number {
    // The own thread may be on another kind of core, where these groups would not run.
    if (this.cpu < 0 && this.pmuCpus) return this.countAccepted(groups);
    const { kernel } = this;
    const opened: Group[] = [];
    const firstRefused = groups.findIndex((events) => {
      const group = openGroup(kernel, events, this.target);
      if (typeof group === 'number') return true;
      opened.push(group);
      kernel.enableGroup(group.handle);
      readGroupsSync(kernel, opened);
      return opened.some(({ enabledNs, runningNs }) => runningNs === 0 || runningNs < enabledNs);
    });
    closeGroups(kernel, opened);
    return firstRefused < 0 ? groups.length : firstRefused;
  }

  private countAccepted(groups: readonly Events[]): number {
    const firstRefused = groups.findIndex((_, at) => !this.accepts(groups.slice(0, at + 1).flat()));
    return firstRefused < 0 ? groups.length : firstRefused;
  }
}
