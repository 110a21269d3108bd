import type { Screen } from '../../screens/screen.js';
import type { Row } from '../rows.js';
import type { View } from '../view.js';

/** The process that a signal is meant for. The start time is known when it was on the screen. */
export interface SignalTarget {
  readonly pid: number;
  readonly startTime: number | undefined;
}

export type Question =
  | { readonly about: 'delay' | 'only' | 'user' | 'watch' }
  | { readonly about: 'pid'; readonly suggested: SignalTarget | undefined }
  | { readonly about: 'signal'; readonly target: SignalTarget };

export interface LiveState {
  readonly view: View;
  readonly page: 'table' | 'help' | 'errors';
  /** The first line shown of the page. */
  readonly scroll: number;
  /** The key of a row. */
  readonly selected: string | undefined;
  readonly prompt: { readonly question: Question; readonly answer: string } | undefined;
  /** Shown until the next key. */
  readonly message: string | undefined;
}

/** What a key asks for beyond a change of state. */
export type Action =
  | { readonly kind: 'quit' | 'save' | 'repaint' }
  | { readonly kind: 'kill'; readonly target: SignalTarget; readonly signal: number };

/** The fields of the state that a key changes, and its action if it has one. */
export type Change = Partial<LiveState> & { readonly action?: Action };

/** What is on the screen when a key is pressed. */
export interface Viewport {
  readonly screens: readonly Screen[];
  /** In the order shown. */
  readonly rows: readonly Row[];
  /** The lines that the page has, and how many of them fit. */
  readonly length: number;
  readonly height: number;
}

export function initialState(view: View): LiveState {
  return { view, page: 'table', scroll: 0, selected: undefined, prompt: undefined, message: undefined };
}

export function clamp(value: number, lowest: number, highest: number): number {
  return Math.max(lowest, Math.min(value, highest));
}

/** The first line to show. It follows the selected row, which moves as the order changes. */
export function scrollOffset(
  { page, scroll, selected }: LiveState,
  { rows, length, height }: Viewport,
): number {
  const at = page === 'table' && selected !== undefined ? rows.findIndex(({ key }) => key === selected) : -1;
  return clamp(at < 0 ? scroll : clamp(scroll, at - height + 1, at), 0, length - height);
}
