import type { SignalTarget } from '../../source/source.js';
import type { TopRow } from '../rows.js';
import type { View } from '../view.js';
import type { ScreenChoices } from './tabs.js';

export interface Size {
  readonly width: number;
  readonly height: number;
}

export type Question =
  | { readonly about: 'delay' | 'only' | 'user' | 'watch' | 'search' }
  | { readonly about: 'pid'; readonly suggested: SignalTarget | undefined }
  | { readonly about: 'signal'; readonly target: SignalTarget };

export interface Prompt {
  readonly question: Question;
  readonly answer: string;
}

/** A table that Enter has left, as it is to come back. */
export type Level = Pick<View, 'by' | 'within' | 'only'> & Pick<LiveState, 'selected' | 'search' | 'scroll'>;

export interface LiveState {
  readonly view: View;
  readonly page: 'table' | 'help' | 'errors' | 'findings';
  /** The first line shown of the page. */
  readonly scroll: number;
  /** The key of a row. */
  readonly selected: string | undefined;
  /** Empty for none. Unlike the view's filter, it leaves the counters running. */
  readonly search: string;
  /** The outermost first. */
  readonly trail: readonly Level[];
  readonly showsMeters: boolean;
  readonly prompt: Prompt | undefined;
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
export interface Viewport extends ScreenChoices {
  /** In the order shown. */
  readonly rows: readonly TopRow[];
  /** The lines that the page has, and how many of them fit. */
  readonly length: number;
  readonly height: number;
}

export type KeyHandler = (state: LiveState, viewport: Viewport, key: string) => Change;

export function initialState(view: View): LiveState {
  return {
    view,
    page: 'table',
    scroll: 0,
    selected: undefined,
    search: '',
    trail: [],
    showsMeters: true,
    prompt: undefined,
    message: undefined,
  };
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
