// The one place that opens groups of perf events and decodes what the kernel reads from them.

import type { EventAttributes } from '../../events/event.js';
import { perObject } from '../../support/memo.js';
import type { Errno, GroupReads, Kernel } from '../kernel/kernel.js';
import { encodeGroup, type OpenOptions } from './attr.js';
import type { RawCount } from './raw-count.js';

/** A group read gives the number of members, time enabled and time running before the counts. */
const HEADER_WORDS = 3;
const ENABLED_WORD = 1;
const RUNNING_WORD = 2;

/** The arguments of `perf_event_open` that say what a group counts. */
export interface OpenTarget extends OpenOptions {
  readonly pid: number;
  readonly cpu: number;
  readonly flags?: number;
}

export const OWN_THREAD: OpenTarget = { pid: 0, cpu: -1 };

/** An open group and its counts. Each 64-bit word is read as two halves, to be exact without BigInt. */
export class Group {
  readonly counts: number[];
  enabledNs = 0;
  runningNs = 0;
  /** Whether its CPU has gone offline, so that it will never count again. */
  dissolved = false;
  private readonly previous: number[];

  constructor(
    readonly handle: number,
    members: number,
  ) {
    this.counts = new Array<number>(members).fill(0);
    this.previous = new Array<number>((HEADER_WORDS + members) * 2).fill(0);
  }

  rawCount(member: number): RawCount {
    return { value: this.counts[member] ?? 0, enabled: this.enabledNs, running: this.runningNs };
  }

  /** Adds what was counted between the previous read and the one that starts at word `at`. */
  decode(halves: Uint32Array, at: number): void {
    const { counts } = this;
    this.dissolved = halves[at * 2] !== counts.length;
    const enabledNs = this.takeDelta(halves, at, ENABLED_WORD);
    if (enabledNs === 0 && this.skipsIdleReads()) return;
    this.enabledNs += enabledNs;
    this.runningNs += this.takeDelta(halves, at, RUNNING_WORD);
    for (let member = 0; member < counts.length; member++) {
      counts[member] = (counts[member] ?? 0) + this.takeDelta(halves, at, HEADER_WORDS + member);
    }
  }

  /** Whether the counts of a read in which the target did not run may wait for a later read. */
  protected skipsIdleReads(): boolean {
    return false;
  }

  private takeDelta(halves: Uint32Array, at: number, word: number): number {
    const low = halves[(at + word) * 2] ?? 0;
    const high = halves[(at + word) * 2 + 1] ?? 0;
    // `| 0` carries the difference across the wrap at 2^64.
    const delta =
      ((high - (this.previous[word * 2 + 1] ?? 0)) | 0) * 2 ** 32 + (low - (this.previous[word * 2] ?? 0));
    // A read that races with a thread's exit can come out low for once.
    if (delta <= 0) return 0;
    this.previous[word * 2] = low;
    this.previous[word * 2 + 1] = high;
    return delta;
  }
}

/** Encoding is slow, and thousands of tasks get the same events. */
const encodingsOf = perObject((_events: readonly EventAttributes[]): Record<string, Uint8Array> => ({}));

/** Returns the handle of the group, which starts disabled. */
export function openHandle(
  kernel: Kernel,
  events: readonly EventAttributes[],
  target: OpenTarget,
): number | Errno {
  const byOptions = encodingsOf(events);
  const key = `${target.inherit} ${target.enableOnExec}`;
  byOptions[key] ??= encodeGroup(events, target);
  return kernel.openGroup(byOptions[key], target.pid, target.cpu, target.flags ?? 0);
}

export function openGroup(
  kernel: Kernel,
  events: readonly EventAttributes[],
  target: OpenTarget,
): Group | Errno {
  const handle = openHandle(kernel, events, target);
  return handle < 0 ? handle : new Group(handle, events.length);
}

/** Returns 0 if the kernel takes the events as one group, which is closed again. */
export function tryOpen(kernel: Kernel, events: readonly EventAttributes[], target: OpenTarget): 0 | Errno {
  const handle = openHandle(kernel, events, target);
  if (handle < 0) return handle;
  kernel.closeGroup(handle);
  return 0;
}

export function closeGroups(kernel: Kernel, groups: readonly Group[]): void {
  for (const { handle } of groups) kernel.closeGroup(handle);
}

/** The halves of a group read with these words, each of which is given as its own two halves. */
export function encodeRead(
  enabled: Uint32Array,
  running: Uint32Array,
  counts: readonly Uint32Array[],
): Uint32Array {
  const halves = new Uint32Array((HEADER_WORDS + counts.length) * 2);
  halves[0] = counts.length;
  halves.set(enabled, ENABLED_WORD * 2);
  halves.set(running, RUNNING_WORD * 2);
  for (const [member, count] of counts.entries()) halves.set(count, (HEADER_WORDS + member) * 2);
  return halves;
}

/** Reads off the main thread. `failures` has the groups whose read failed, with the errno; they keep their counts. */
export async function readGroups<G extends Group>(
  kernel: Kernel,
  groups: readonly G[],
): Promise<{ timeMs: number; failures: Map<G, number> }> {
  const reads = await kernel.readGroups(handlesOf(groups));
  return { timeMs: performance.now() - (reads.ageMs ?? 0), failures: decodeGroups(groups, reads) };
}

export function readGroupsSync<G extends Group>(kernel: Kernel, groups: readonly G[]): Map<G, number> {
  return decodeGroups(groups, kernel.readGroupsSync(handlesOf(groups)));
}

function decodeGroups<G extends Group>(groups: readonly G[], { words, errors }: GroupReads): Map<G, number> {
  const halves = new Uint32Array(words.buffer, words.byteOffset, words.length * 2);
  const failures = new Map<G, number>();
  let index = 0;
  let at = 0;
  for (const group of groups) {
    const errno = errors[index++] ?? 0;
    if (errno === 0) group.decode(halves, at);
    else failures.set(group, errno);
    at += HEADER_WORDS + group.counts.length;
  }
  return failures;
}

export function handlesOf(groups: readonly Group[]): Int32Array {
  const handles = new Int32Array(groups.length);
  let at = 0;
  for (const { handle } of groups) handles[at++] = handle;
  return handles;
}
