import type { Target, Task } from '../analysis/window.js';
import { formatValue } from '../screens/format.js';
import type { Column } from '../screens/screen.js';
import type { Identity } from '../source/source.js';
import { memoized } from '../support/memo.js';
import { ID_COLUMN, isByTask, type Pattern, type View } from './view.js';

export interface TopRow {
  /** The key stays the same for as long as the row's target lives. */
  readonly key: string;
  readonly task: Task | undefined;
  readonly identity: Identity;
  /** By column: a number, `UNKNOWN` or `UNDEFINED`. */
  readonly values: readonly number[];
  readonly cpuPercent: number;
  /** The lowest share of the time that a counter ran; NaN when none was multiplexed. */
  readonly coverage: number;
  readonly dead: boolean;
  readonly target: Target;
}

/** The command after `--`. */
export interface FollowedCommand {
  readonly pid: number;
  readonly hasEnded: boolean;
  /** Lets it start, once the counters are on it. */
  release(onEnd: () => void): void;
  endedIn(refresh: { readonly rows: readonly TopRow[]; readonly ended: readonly TopRow[] }): boolean;
  /** The rows, with the command under its own name. */
  named(rows: readonly TopRow[]): readonly TopRow[];
}

export function shownName(identity: Identity, { showCommandLine }: View): string {
  return showCommandLine ? identity.commandLine : identity.name;
}

export function matches(
  pattern: Pattern,
  { task, identity }: Pick<TopRow, 'task' | 'identity'>,
  view: View,
): boolean {
  if ('name' in pattern) return shownName(identity, view).includes(pattern.name);
  return task ? task.pid === pattern.pid || task.tid === pattern.pid : identity.name === `${pattern.pid}`;
}

export function isWatched(row: TopRow, view: View): boolean {
  return view.watch !== undefined && matches(view.watch, row, view);
}

const byText = new Intl.Collator('en', { numeric: true }).compare;

function byId(a: TopRow, b: TopRow): number {
  return a.task && b.task ? a.task.tid - b.task.tid : byText(a.identity.name, b.identity.name);
}

/** Cells without a number come last in either order. Equal rows are in the order of their ids. */
function order(view: View): (a: TopRow, b: TopRow) => number {
  const sign = view.ascending ? 1 : -1;
  return (a, b) => {
    if (view.sortColumn === ID_COLUMN) return sign * byId(a, b);
    const [x, y] = [a.values[view.sortColumn], b.values[view.sortColumn]];
    if (x === undefined || y === undefined) {
      return sign * byText(shownName(a.identity, view), shownName(b.identity, view)) || byId(a, b);
    }
    const [hasX, hasY] = [Number.isFinite(x), Number.isFinite(y)];
    return (hasX && hasY ? sign * (x - y) : Number(hasY) - Number(hasX)) || byId(a, b);
  };
}

/** A search ignores case, and looks at the texts that the row shows. */
function isFound({ task, identity }: TopRow, search: string, view: View): boolean {
  const texts = [
    shownName(identity, view),
    task?.comm,
    view.showUser ? identity.user : '',
    `${task?.tid ?? ''}`,
  ];
  return texts.some((text) => text?.toLowerCase().includes(search.toLowerCase()));
}

/**
 * The rows to show, in order. Tasks are filtered before they are counted, other rows only here. A search finds
 * idle rows too, and the selected row stays while it idles.
 */
export function visibleRows(
  rows: readonly TopRow[],
  view: View,
  { search, selected }: { readonly search?: string; readonly selected?: string | undefined } = {},
): TopRow[] {
  const only = isByTask(view) ? undefined : view.only;
  const isActive = (row: TopRow): boolean =>
    view.idle || !(row.cpuPercent < view.cpuThreshold) || (selected !== undefined && row.key === selected);
  return rows
    .filter(search ? (row) => isFound(row, search, view) : isActive)
    .filter((row) => only === undefined || matches(only, row, view))
    .sort(order(view));
}

/** The text of zero, by format. With -i nearly every cell is a zero. */
const zeroIn = memoized((format) => formatValue(format, 0));

/** tiptop aligns `?` and `-` to the header, whatever the width of the format. */
export function cellText({ header, format }: Column, value = Number.NaN): string {
  if (Object.is(value, 0)) return zeroIn(format);
  if (Number.isFinite(value)) return formatValue(format, value);
  return (Number.isNaN(value) ? '?' : '-').padStart(header.length);
}

/** `+` for the leader of several threads, `-` for its others. */
export function threadMarker(task: Task | undefined): string {
  if (task && task.tid !== task.pid) return '-';
  return task && task.threadCount > 1 ? '+' : ' ';
}

export function nameHeader(view: View): string {
  return isByTask(view) ? 'COMMAND' : view.by.toUpperCase();
}

/** Joins headers by spaces, with brackets in place of the two around the one at `sorted`. */
export function bracketed(headers: readonly string[], sorted: number): string {
  const gap = (at: number): string => (at === sorted ? '[' : at === sorted + 1 ? ']' : ' ');
  return [...headers, ''].map((header, at) => gap(at) + header).join('');
}
