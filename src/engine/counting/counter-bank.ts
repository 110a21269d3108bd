import { constants } from 'node:os';
import type { EngineContext } from '../context.js';
import type { Errno } from '../kernel/kernel.js';
import { isForbidden } from '../probe/diagnosis.js';
import type { GroupLayout } from '../probe/layout.js';
import { PmuUsage } from '../scheduling/pmu-usage.js';
import { CounterSet } from './counter-set.js';
import { closeGroups, openHandle, readGroups, readGroupsSync } from './group.js';
import type { DeltaSink, Layer, LayerTarget } from './layer.js';
import { OpenGroup } from './open-group.js';

const { EMFILE, ENODATA, ESRCH } = constants.errno;

export function descriptorsFor(groups: readonly GroupLayout[]): number {
  return groups.reduce((sum, { counters }) => sum + counters.length, 0);
}

/** Descriptors that counters may take; the rest is kept for HTTP, files and Node itself. */
export function descriptorBudget(limit: number): number {
  return Math.max(0, limit - Math.min(512, Math.max(64, Math.ceil(limit / 4))));
}

/** What the kernel would give for a group that has just been read another way, or a positive errno. */
export type EarlierRead = (set: CounterSet, group: OpenGroup) => Uint32Array | number | undefined;

/** Holds every open counter of an engine within its descriptor budget, and reads them all in one call. */
export class CounterBank {
  readonly limit: number;
  readonly budget: number;
  readonly errors = { open: 0, read: 0 };
  readonly sets = new Set<CounterSet>();
  used = 0;
  /** How the hardware groups fared on the PMU, up to the latest read. */
  usage = new PmuUsage();
  /** Whether a group that is opened now starts enabled. The counter scheduler replaces this. */
  startsEnabled: (layer: Layer, group: GroupLayout) => boolean = (_, group) => !group.staysOff;

  constructor(private readonly context: Pick<EngineContext, 'kernel' | 'plan' | 'layout' | 'scheduling'>) {
    this.limit = context.kernel.raiseDescriptorLimit();
    this.budget = descriptorBudget(this.limit);
  }

  get free(): number {
    return this.budget - this.used;
  }

  /** A set that has no groups yet. */
  add(place: LayerTarget, sink: DeltaSink): CounterSet {
    const set = new CounterSet(place, sink, this.context);
    this.sets.add(set);
    return set;
  }

  /** Opens all the groups, or none. */
  open(layouts: readonly GroupLayout[], place: LayerTarget, sink: DeltaSink): CounterSet | Errno {
    const set = this.add(place, sink);
    const errno = this.extend(set, layouts);
    if (errno < 0) this.close(set);
    return errno || set;
  }

  /** Opens more groups at a set's place: all of them, or none. */
  extend(set: CounterSet, layouts: readonly GroupLayout[]): 0 | Errno {
    if (descriptorsFor(layouts) > this.free) return -EMFILE;
    const { kernel } = this.context;
    const groups: OpenGroup[] = [];
    for (const layout of layouts) {
      const handle = openHandle(kernel, layout.events, set.place);
      if (handle < 0) {
        closeGroups(kernel, groups);
        if (handle !== -ESRCH && !isForbidden(handle)) this.errors.open++;
        return handle;
      }
      groups.push(new OpenGroup(handle, layout));
    }
    for (const group of groups) {
      group.isEnabled = this.startsEnabled(set.place.layer, group.layout);
      if (group.isEnabled) kernel.enableGroup(group.handle);
      group.clear();
    }
    set.groups.push(...groups);
    this.used += descriptorsFor(layouts);
    return 0;
  }

  close(set: CounterSet): void {
    if (!this.sets.delete(set)) return;
    closeGroups(this.context.kernel, set.groups);
    for (const { counts } of set.groups) this.used -= counts.length;
  }

  closeAll(): void {
    for (const set of this.sets) this.close(set);
  }

  /** Adds to every sink what its sets have counted since their last read. Returns the time of this one. */
  async read(earlierRead?: EarlierRead): Promise<number> {
    const { kernel } = this.context;
    const sets = [...this.sets];
    const groups: OpenGroup[] = [];
    const failures = new Map<OpenGroup, number>();
    for (const set of sets) {
      for (const group of set.groups) {
        const read = earlierRead?.(set, group);
        if (read === undefined) groups.push(group);
        else if (typeof read === 'number') failures.set(group, read);
        else group.decode(read, 0);
      }
    }
    // Disabled groups are read without waiting for another CPU, which is quicker than asking a thread to.
    const isQuick = earlierRead && groups.every(({ layout }) => layout.staysOff);
    const { timeMs, failures: failedReads } = isQuick
      ? { timeMs: performance.now(), failures: readGroupsSync(kernel, groups) }
      : await readGroups(kernel, groups);
    for (const [group, errno] of failedReads) failures.set(group, errno);
    this.usage = new PmuUsage();
    for (const set of sets) set.flush(failures, this.usage, timeMs);
    this.errors.read += failures.size;
    for (const [{ handle, layout }, errno] of failures) {
      // A pinned event that lost its counter reads as empty, and stays off until it is enabled again.
      if (errno !== ENODATA || !layout.events[0]?.pinned) continue;
      this.usage.add(layout, Number.POSITIVE_INFINITY, 0);
      kernel.enableGroup(handle);
    }
    return timeMs;
  }

  /** At the end of a turn: reads these sets' instructions, and credits them to the groups that had the turn. */
  async creditInstructions(sets: readonly CounterSet[]): Promise<void> {
    // Instructions that take turns themselves cannot scale anything.
    const steady = sets.filter(({ instructionGroup }) => instructionGroup?.isEnabled);
    const groups = steady.flatMap(({ instructionGroup }) => instructionGroup ?? []);
    const { failures } = await readGroups(this.context.kernel, groups);
    this.errors.read += failures.size;
    for (const set of steady) set.creditInstructions();
  }
}
