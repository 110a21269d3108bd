import type { GroupReads } from '../kernel.js';
import type { GroupLayout } from '../layout.js';

/** A group read gives the number of members, time enabled and time running before the counts. */
const HEADER_WORDS = 3;
const ENABLED_WORD = 1;
const RUNNING_WORD = 2;

/**
 * One group on one target, and what it has counted since `clear`. Each 64-bit word of a read is handled as
 * two halves, so that deltas are exact without BigInt.
 */
export class OpenGroup {
  readonly words: number;
  readonly counts: number[];
  enabledNs = 0;
  runningNs = 0;
  /** The target's instructions while this group was enabled. */
  instructionsDuringTurns = 0;
  /** The target's time since this group last ran. */
  unmeasuredNs = 0;
  isEnabled = false;
  /** Whether it has been disabled at any time since `clear`, so that `enabledNs` is not all of the time. */
  wasDisabled = false;
  /** Whether the last read failed, so that the next one covers more than one interval. */
  failed = false;
  /** Whether its CPU has gone offline, so that it will never count again. */
  dissolved = false;
  private readonly previous: number[];

  constructor(
    readonly handle: number,
    readonly layout: GroupLayout,
  ) {
    this.words = HEADER_WORDS + layout.counters.length;
    this.counts = layout.counters.map(() => 0);
    this.previous = new Array<number>(this.words * 2).fill(0);
  }

  /** Takes in the read that starts at word `at`. */
  decode(halves: Uint32Array, at: number): void {
    const { counts } = this;
    this.dissolved = halves[at * 2] !== counts.length;
    const enabledNs = this.takeDelta(halves, at, ENABLED_WORD);
    // Most targets have not run since the last read.
    if (enabledNs === 0 && !this.failed) return;
    this.enabledNs += enabledNs;
    this.runningNs += this.takeDelta(halves, at, RUNNING_WORD);
    for (let member = 0; member < counts.length; member++) {
      counts[member] = (counts[member] ?? 0) + this.takeDelta(halves, at, HEADER_WORDS + member);
    }
  }

  clear(): void {
    this.counts.fill(0);
    this.enabledNs = 0;
    this.runningNs = 0;
    this.instructionsDuringTurns = 0;
    this.wasDisabled = !this.isEnabled;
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

/** Gives each group its part of a batch read. Returns the groups whose read failed, with the errno. */
export function decodeGroups(
  groups: readonly OpenGroup[],
  { words, errors }: GroupReads,
): Map<OpenGroup, number> {
  const halves = new Uint32Array(words.buffer, words.byteOffset, words.length * 2);
  const failures = new Map<OpenGroup, number>();
  let index = 0;
  let at = 0;
  for (const group of groups) {
    const errno = errors[index++] ?? 0;
    if (errno === 0) group.decode(halves, at);
    else failures.set(group, errno);
    at += group.words;
  }
  return failures;
}

export function handlesOf(groups: readonly OpenGroup[]): Int32Array {
  const handles = new Int32Array(groups.length);
  let at = 0;
  for (const { handle } of groups) handles[at++] = handle;
  return handles;
}
