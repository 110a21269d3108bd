import type { Screen } from '../../screens/screen.js';
import type { HostLoad } from '../host-load.js';
import type { Row } from '../rows.js';
import type { View } from '../view.js';

export interface Run {
  readonly view: View;
  readonly screen: Screen;
  readonly load: HostLoad;
  readonly startedAt: Date;
}

export interface Iteration {
  /** Iterations are numbered from 0. */
  readonly number: number;
  readonly timeMs: number;
  readonly seconds: number;
  /** The rows to show, in order. */
  readonly rows: readonly Row[];
}

/** One way to print batch mode. Both give whole lines. */
export interface BatchFormat {
  opening(run: Run): string;
  iteration(run: Run, iteration: Iteration): string;
}
