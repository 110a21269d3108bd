// A window in few bytes, as history keeps it.
import { UNKNOWN } from '../screens/frame.js';
import {
  type Activity,
  type Labels,
  secondsOf,
  type Target,
  type Wait,
  type Window,
  type WindowHeader,
} from './window.js';

/** A row's cells begin with its seconds and its coverage. */
const LEADING_CELLS = 2;
const REFERENCE_BYTES = 8;
const FIXED_BYTES = 700;
export const WAIT_BYTES = 2 * REFERENCE_BYTES + Float32Array.BYTES_PER_ELEMENT;

/** An event that had no turn, or was muted, can come back. */
export const canEverCount = (reason: string | undefined): boolean =>
  reason === undefined || reason === 'not_scheduled' || reason === 'muted';

/** Which deltas and gauges can have values. The others take no room. */
export class RowLayout {
  readonly deltas: readonly number[];
  readonly gauges: readonly number[];
  readonly width: number;
  readonly rowBytes: number;

  constructor(readonly header: WindowHeader) {
    const { quantities, gauges } = header;
    const canCount = (at: number): boolean => canEverCount(quantities[at]?.unknown?.reason);
    this.deltas = [...quantities.keys()].filter(canCount);
    this.gauges = [...gauges.keys()].filter((at) => gauges[at]?.reads.every(canCount));
    this.width = LEADING_CELLS + this.deltas.length + this.gauges.length;
    this.rowBytes = REFERENCE_BYTES + this.width * Float32Array.BYTES_PER_ELEMENT;
  }
}

export class PackedWindow {
  readonly startMs: number;
  readonly endMs: number;
  readonly seconds: number;
  readonly targets: readonly Target[];
  /** Each wait's waiter, and then its holder. */
  readonly parties: readonly (Labels | undefined)[];
  /** Without those of its targets and parties, which windows share. */
  readonly bytes: number;
  private readonly cells: Float32Array;
  private readonly waitSeconds: Float32Array | undefined;

  constructor(
    window: Window,
    private readonly layout: RowLayout,
  ) {
    const { activities, waits } = window;
    this.startMs = window.startMs;
    this.endMs = window.endMs;
    this.seconds = window.seconds;
    this.targets = activities.map(({ target }) => target);
    this.parties = waits?.flatMap(({ waiter, holder }) => [waiter, holder]).slice() ?? [];
    this.waitSeconds = waits && Float32Array.from(waits, ({ seconds }) => seconds);
    this.bytes = FIXED_BYTES + activities.length * layout.rowBytes + (waits?.length ?? 0) * WAIT_BYTES;
    const cells = new Float32Array(activities.length * layout.width);
    let cell = 0;
    for (const activity of activities) {
      cells[cell++] = secondsOf(window, activity);
      cells[cell++] = activity.coverage;
      for (const at of layout.deltas) cells[cell++] = activity.deltas[at] ?? UNKNOWN;
      for (const at of layout.gauges) cells[cell++] = activity.gauges[at] ?? UNKNOWN;
    }
    this.cells = cells;
  }

  deltaAt(row: number, quantity: number): number {
    const at = this.layout.deltas.indexOf(quantity);
    return at < 0 ? UNKNOWN : (this.cells[row * this.layout.width + LEADING_CELLS + at] ?? UNKNOWN);
  }

  activityAt(row: number, target: Target): Activity {
    const { header, deltas, gauges, width } = this.layout;
    let cell = row * width;
    const next = (): number => this.cells[cell++] ?? UNKNOWN;
    const read = (length: number, kept: readonly number[]): number[] => {
      const values = new Array<number>(length).fill(UNKNOWN);
      for (const at of kept) values[at] = next();
      return values;
    };
    return {
      target,
      seconds: next(),
      coverage: next(),
      deltas: read(header.quantities.length, deltas),
      gauges: read(header.gauges.length, gauges),
    };
  }

  waits(): Wait[] | undefined {
    const { parties, waitSeconds } = this;
    return (
      waitSeconds &&
      Array.from(waitSeconds, (seconds, at) => ({
        waiter: parties[2 * at] ?? {},
        holder: parties[2 * at + 1],
        seconds,
      }))
    );
  }
}
