import { hasBit, type Sums, uint64, viewOf } from './records.js';

const HEADER_BYTES = 40;
const UNREAD_AT = 32;
const SUMS = 3;
/** A counter's count, enabled time and running time. */
const VALUE_BYTES = 24;
/** So that two CPUs' reports never share a cache line. */
const PADDING_BYTES = 64;

export function reportBytes(words: number, counters: number): number {
  return HEADER_BYTES + SUMS * words * 8 + counters * VALUE_BYTES + PADDING_BYTES;
}

/** What one CPU counted in one period: a view of a `cpu_report`. */
export class CpuReport {
  readonly tasks: Sums;
  readonly idle: Sums;
  /** What the timed counters counted while their reads were skipped. */
  readonly skipped: Sums;
  private readonly view: DataView;

  constructor(
    private readonly bytes: Uint8Array,
    private readonly words: number,
    /** Whether the CPU ran the program to end the period, and so read its counters then. */
    readonly hasValues: boolean,
  ) {
    this.view = viewOf(bytes);
    this.tasks = this.sum(0);
    this.idle = this.sum(1);
    this.skipped = this.sum(2);
  }

  /** The time that the program took, apart from its reads of timed counters. */
  get hookNs(): number {
    return uint64(this.view, 0);
  }

  get readsNs(): number {
    return uint64(this.view, 8);
  }

  get missedSwitches(): number {
    return uint64(this.view, 16);
  }

  get forgottenTasks(): number {
    return uint64(this.view, 24);
  }

  /** A counter's 64-bit values at the end of the period, each as two halves. Undefined if it could not be read. */
  counterValue(position: number): Record<'count' | 'enabled' | 'running', Uint32Array> | undefined {
    if (hasBit(this.view, UNREAD_AT, position)) return undefined;
    const at = this.bytes.byteOffset + HEADER_BYTES + SUMS * this.words * 8 + position * VALUE_BYTES;
    const word = (index: number): Uint32Array => new Uint32Array(this.bytes.buffer, at + index * 8, 2);
    return { count: word(0), enabled: word(1), running: word(2) };
  }

  private sum(index: number): Sums {
    const start = HEADER_BYTES + index * this.words * 8;
    return { word: (word) => uint64(this.view, start + word * 8), isUnread: () => false };
  }
}
