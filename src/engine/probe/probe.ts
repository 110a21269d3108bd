import type { EventEncoding, PerfEvent } from '../../events/event.js';
import { withModes } from '../../events/modes.js';
import { isSlots, needsSlots, slotsFor } from '../../events/slots.js';
import { DUMMY_EVENT } from '../counting/attr.js';
import { type Group, OWN_THREAD, openGroup, readGroupsSync, tryOpen } from '../counting/group.js';
import type { Errno, Kernel } from '../kernel/kernel.js';
import type { CounterStatus } from '../status.js';
import {
  diagnose,
  diagnoseAbsence,
  type HostFacts,
  implausible,
  isForbidden,
  NO_PSI,
  NO_SCHED_INFO,
  needsKernelMode,
  UNSUPPORTED,
} from './diagnosis.js';
import { type Attempt, tryWithFallbacks } from './fallbacks.js';

// A few turns of the kernel's rotation, in case another tool has events on the PMU.
const TRIAL_MS = 20;

export interface ProbedEvent {
  readonly status: CounterStatus;
  /** As they are to be opened; none when the event is unavailable. */
  readonly encodings: readonly EventEncoding[];
}

/** The kernel wants `slots` at the head of its group. */
export function slotsFirst<T>(
  members: readonly T[],
  encodingOf: (member: T) => EventEncoding | undefined,
): T[] {
  const rank = (member: T): number => {
    const encoding = encodingOf(member);
    return encoding && isSlots(encoding) ? 0 : 1;
  };
  return members.toSorted((a, b) => rank(a) - rank(b));
}

const excludesGuests = (encodings: readonly EventEncoding[]): boolean =>
  encodings.some(({ attributes }) => attributes.excludeGuest);

/** Finds out what can be counted by trying, since neither sysfs nor the paranoid level tells the truth. */
export class Probe {
  constructor(
    private readonly kernel: Kernel,
    private readonly facts: HostFacts,
    /** The CPUs that a trial may use. */
    private readonly cpus: readonly number[],
  ) {}

  /** Falls back to user mode, or leaves out guests, when the kernel demands it and the event leaves the choice open. */
  event(event: PerfEvent): ProbedEvent {
    if (event.absence) return { status: diagnoseAbsence(event.absence, event.lacksCorePmu), encodings: [] };
    if (event.accounted) {
      if (event.accounted.needsPsi && !this.facts.hasPsi) return { status: NO_PSI, encodings: [] };
      const isKept = !event.accounted.schedstat || this.facts.accountsWait;
      return { status: isKept ? { available: true, userModeOnly: false } : NO_SCHED_INFO, encodings: [] };
    }
    if (event.encodings.length === 0) return { status: UNSUPPORTED, encodings: [] };
    const { loop } = this.facts;
    if (loop?.plausible === false && event.encodings[0]?.kind === 'core') {
      return { status: implausible(loop), encodings: [] };
    }
    let { encodings, failure } = this.tryEvent(event);
    const fallsBack = failure !== undefined && isForbidden(failure.errno) && !event.modesChosen;
    if (fallsBack) {
      const second = this.tryEvent(withModes(event, 'user'));
      const refusal = second.failure;
      encodings = second.encodings;
      // A PMU that cannot tell modes apart rejects the fall-back; the refusal is still the cause.
      if (!refusal || isForbidden(refusal.errno) || refusal.encoding.kind === 'core') failure = refusal;
    }
    if (failure) return { status: diagnose(failure.errno, failure.encoding, this.facts), encodings: [] };
    if (event.kernelOnly && encodings.some(({ attributes }) => attributes.excludeKernel)) {
      return { status: needsKernelMode(this.facts.permissions, !fallsBack), encodings: [] };
    }
    const hostOnly = excludesGuests(encodings) && !excludesGuests(event.encodings);
    return { status: { available: true, userModeOnly: fallsBack, ...(hostOnly && { hostOnly }) }, encodings };
  }

  /** Whether the events get the PMU together. The kernel accepts groups that a watchdog leaves no room for. */
  fits(encodings: readonly EventEncoding[]): boolean {
    const [leader] = encodings;
    if (!leader) return true;
    const events = slotsFirst(encodings, (encoding) => encoding).map(({ attributes }) => attributes);
    const onCpu = openGroup(this.kernel, events, { pid: -1, cpu: this.cpuFor(leader) });
    const group =
      typeof onCpu === 'number' && isForbidden(onCpu) ? openGroup(this.kernel, events, OWN_THREAD) : onCpu;
    if (typeof group === 'number') return false;
    // This thread may be on the other kind of core, where its counters would not run.
    const fits = (group !== onCpu && leader.cpus !== undefined) || this.runs(group);
    this.kernel.closeGroup(group.handle);
    return fits;
  }

  /** 0, or why CPUs (and so cgroups) cannot be counted. */
  cpuAccess(): 0 | Errno {
    return tryOpen(this.kernel, [DUMMY_EVENT], { pid: -1, cpu: this.cpus[0] ?? 0 });
  }

  /** Whether counters can follow a process's new threads without following its children (Linux 5.13). */
  inheritsThreads(): boolean {
    return tryOpen(this.kernel, [DUMMY_EVENT], { ...OWN_THREAD, inherit: 'threads' }) === 0;
  }

  private runs(group: Group): boolean {
    this.kernel.enableGroup(group.handle);
    const deadline = performance.now() + TRIAL_MS;
    for (let late = false; !late; ) {
      late = performance.now() > deadline;
      readGroupsSync(this.kernel, [group]);
      if (group.runningNs > 0) return true;
    }
    return false;
  }

  /** Stops at the first encoding that opens in no form. */
  private tryEvent(event: PerfEvent): { encodings: EventEncoding[]; failure?: Attempt | undefined } {
    const encodings: EventEncoding[] = [];
    for (const given of event.encodings) {
      const attempt = tryWithFallbacks(given, (encoding) => this.tryAlone(encoding), event.guestsChosen);
      if (attempt.errno < 0) return { encodings: [], failure: attempt };
      encodings.push(attempt.encoding);
    }
    return { encodings };
  }

  private tryAlone(encoding: EventEncoding): 0 | Errno {
    const group = [...(needsSlots(encoding) ? [slotsFor(encoding)] : []), encoding].map(
      ({ attributes }) => attributes,
    );
    const target = encoding.kind === 'uncore' ? { pid: -1, cpu: this.cpuFor(encoding) } : OWN_THREAD;
    return tryOpen(this.kernel, group, target);
  }

  private cpuFor({ cpus }: EventEncoding): number {
    return this.cpus.find((cpu) => cpus?.includes(cpu) ?? true) ?? this.cpus[0] ?? 0;
  }
}
