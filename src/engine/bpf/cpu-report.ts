import { WAIT_HISTOGRAM_WIDTH } from '../../events/wait-histogram.js';
import { CPU_SUM, CPU_SUMS, hasBit, REPORT_AT, type Sums, uint64, viewOf } from './records.js';

/** A counter's count, enabled time and running time. */
const VALUE_BYTES = 24;
/** So that two CPUs' reports never share a cache line. */
const PADDING_BYTES = 64;

export function reportBytes(words: number, counters: number): number {
  return REPORT_AT.words + CPU_SUMS * words * 8 + counters * VALUE_BYTES + PADDING_BYTES;
}

/** What one CPU counted in one period: a view of a `cpu_report`. */
export class CpuReport {
  readonly tasks: Sums;
  readonly idle: Sums;
  /** What the timed counters counted while their reads were skipped. */
  readonly skipped: Sums;
  /** The waits and stalls that were charged before their end. */
  readonly ahead: Sums;
  private readonly view: DataView;

  constructor(
    private readonly bytes: Uint8Array,
    private readonly words: number,
    /** Whether the CPU ran the program to end the period, and so read its counters then. */
    readonly hasValues: boolean,
  ) {
    this.view = viewOf(bytes);
    this.tasks = this.sum(CPU_SUM.tasks);
    this.idle = this.sum(CPU_SUM.idle);
    this.skipped = this.sum(CPU_SUM.skipped);
    this.ahead = this.sum(CPU_SUM.ahead);
  }

  /** The time that the program took, apart from its reads of timed counters. */
  get hookNs(): number {
    return uint64(this.view, REPORT_AT.hookNs);
  }

  get readsNs(): number {
    return uint64(this.view, REPORT_AT.readsNs);
  }

  get missedSwitches(): number {
    return uint64(this.view, REPORT_AT.missedSwitches);
  }

  get forgottenTasks(): number {
    return uint64(this.view, REPORT_AT.forgottenTasks);
  }

  /** The waits that ended on this CPU. */
  waitHistogram(): Float64Array {
    const histogram = new Float64Array(WAIT_HISTOGRAM_WIDTH);
    for (let column = 0; column < histogram.length; column++)
      histogram[column] = uint64(this.view, REPORT_AT.waitHistogram + column * 8);
    return histogram;
  }

  /** A counter's 64-bit values at the end of the period, each as two halves. Undefined if it could not be read. */
  counterValue(position: number): Record<'count' | 'enabled' | 'running', Uint32Array> | undefined {
    if (hasBit(this.view, REPORT_AT.unread, position)) return undefined;
    const at = this.bytes.byteOffset + REPORT_AT.words + CPU_SUMS * this.words * 8 + position * VALUE_BYTES;
    const word = (index: number): Uint32Array => new Uint32Array(this.bytes.buffer, at + index * 8, 2);
    return { count: word(0), enabled: word(1), running: word(2) };
  }

  private sum(index: number): Sums {
    const start = REPORT_AT.words + index * this.words * 8;
    return { word: (word) => uint64(this.view, start + word * 8), isUnread: () => false };
  }
}
