import type { EventAttributes } from '../../events/event.js';
import { encodeGroup } from '../counting/attr.js';
import type { Kernel } from '../kernel.js';

/** No PMU has more counters than this. */
const MOST_COUNTERS = 32;

type Group = readonly EventAttributes[];

/** Finds out by trial what a PMU has room for now. Only the kernel knows which event needs which counter. */
export class PmuTrials {
  /** The CPU that is tried, or -1 for the exporter's own thread. */
  readonly cpu: number;

  /** It tries the first of `allowedCpus` that the PMU serves. `pmuCpus` is undefined if it serves all. */
  constructor(
    private readonly kernel: Kernel,
    allowedCpus: readonly number[],
    private readonly pmuCpus: readonly number[] | undefined,
  ) {
    this.cpu = allowedCpus.find((cpu) => pmuCpus?.includes(cpu) ?? true) ?? -1;
  }

  /** Whether the kernel takes the events as one group, however busy the PMU is. */
  accepts(group: Group): boolean {
    const handle = this.open(group);
    if (handle >= 0) this.kernel.closeGroup(handle);
    return handle >= 0;
  }

  /** Whether the groups all run at once, beside whatever else is on the PMU. */
  allRun(groups: readonly Group[]): boolean {
    return this.countRunning(groups) === groups.length;
  }

  /** `filler` is an event that needs a general-purpose counter. */
  freeCounters(filler: EventAttributes): number {
    return this.countRunning(Array.from({ length: MOST_COUNTERS }, () => [filler]));
  }

  /** The kernel seats a new group last, so one that runs at once has found room without displacing any. */
  private countRunning(groups: readonly Group[]): number {
    // The own thread may be on another kind of core, where these groups would not run.
    if (this.cpu < 0 && this.pmuCpus) return this.countAccepted(groups);
    const { kernel } = this;
    const handles: number[] = [];
    const firstRefused = groups.findIndex((group) => {
      const handle = this.open(group);
      if (handle < 0) return true;
      handles.push(handle);
      kernel.enableGroup(handle);
      const [, , runningNs] = kernel.readGroupsSync(Int32Array.of(handle)).words;
      return !runningNs;
    });
    for (const handle of handles) kernel.closeGroup(handle);
    return firstRefused < 0 ? groups.length : firstRefused;
  }

  private countAccepted(groups: readonly Group[]): number {
    const firstRefused = groups.findIndex((_, at) => !this.accepts(groups.slice(0, at + 1).flat()));
    return firstRefused < 0 ? groups.length : firstRefused;
  }

  private open(group: Group): number {
    return this.kernel.openGroup(encodeGroup(group), this.cpu < 0 ? 0 : -1, this.cpu, 0);
  }
}
