import type { Screen } from '../../screens/screen.js';
import type { Behind } from '../behind.js';
import type { HostLoad } from '../host-load.js';
import type { TopRow } from '../rows.js';
import type { View } from '../view.js';

export interface Run {
  readonly view: View;
  readonly screen: Screen;
  readonly load: HostLoad;
  readonly startedAt: Date;
  /** Whether rows say who they waited behind. */
  readonly tellsBehind?: boolean | undefined;
}

export interface Iteration {
  /** Iterations are numbered from 0. */
  readonly number: number;
  readonly timeMs: number;
  readonly seconds: number;
  /** The rows to show, in order. */
  readonly rows: readonly TopRow[];
  /** Who a row waited behind; undefined where that is not known. */
  readonly behind?: (row: TopRow) => readonly Behind[] | undefined;
}

/** One way to print batch mode. Both give whole lines. */
export interface BatchFormat {
  opening(run: Run): string;
  iteration(run: Run, iteration: Iteration): string;
}
