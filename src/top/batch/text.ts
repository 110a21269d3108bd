// The layout is tiptop's to the space, because scripts parse it.
import { formatValue } from '../../screens/format.js';
import { perObject } from '../../support/memo.js';
import { printable } from '../../support/printable.js';
import { describeBehind } from '../behind.js';
import { describeLoad } from '../host-load.js';
import { bracketed, cellText, isWatched, nameHeader, type TopRow, threadMarker } from '../rows.js';
import { describePattern, ID_COLUMN, isByTask } from '../view.js';
import type { BatchFormat, Iteration, Run } from './format.js';

const LONGEST_ROW = 199;

/** As strftime's `%a %b %e %H:%M:%S %Z %Y`. */
function localTime(date: Date): string {
  const [weekday, month, day, year, clock] = date.toString().split(' ');
  const zone = date.toLocaleTimeString('en-US', { timeZoneName: 'short' }).split(' ').at(-1);
  return `${weekday} ${month} ${day?.replace(/^0/, ' ')} ${clock} ${zone} ${year}`;
}

function header({ view, screen }: Run): string {
  const prefix = `${view.showTimestamp ? 'timest ' : ''}${view.showEpoch ? '     epoch ' : ''}`;
  const rest = bracketed(
    [...screen.columns.map((column) => column.header), nameHeader(view)],
    view.sortColumn,
  );
  if (!isByTask(view)) return prefix + rest;
  const ids = `  PID ${view.showUser ? ' user      ' : ''}`;
  return (
    prefix + (view.sortColumn === ID_COLUMN ? `[ PID ]${`${ids} `.slice(7)}${rest.slice(1)}` : ids + rest)
  );
}

function opening(run: Run): string {
  const { view, screen, load, startedAt } = run;
  const lines = [
    `tiptop - ${describeLoad(load)}`,
    localTime(startedAt),
    `delay: ${formatValue('%.2f', view.delay)}  idle: ${Number(view.idle)}  threads: ${Number(view.by === 'thread')}`,
    ...(view.watch ? [`watching pid ${describePattern(view.watch)}`] : []),
    ...(view.only ? [`only pid ${describePattern(view.only)}`] : []),
    ...(view.user ? [`watching uid ${view.user.uid} '${view.user.name}'`] : []),
    `Screen ${view.screen}: ${screen.name}`,
    '',
    header(run),
  ];
  return lines.map((line) => `${printable(line)}\n`).join('');
}

function rowText({ view, screen }: Run, row: TopRow): string {
  const { task, identity, values } = row;
  const cells = screen.columns.map((column, at) => `${cellText(column, values[at])} `).join('');
  if (!task) return ` ${cells}${identity.name}`;
  const user = view.showUser ? `${identity.user.padEnd(10)} ` : '';
  // With one word for a name, every row has the same number of fields.
  const name = view.showCommandLine ? identity.commandLine : (/\S+/.exec(identity.name)?.[0] ?? '?');
  return `${`${task.tid}`.padStart(5)}${threadMarker(task)} ${user}${cells}${name}`;
}

const lineOf = perObject((run: Run) =>
  perObject((row: TopRow): string => {
    const marks = `${row.dead ? ' DEAD' : ''}${isWatched(row, run.view) ? ' <---' : ''}`;
    return printable(rowText(run, row)).slice(0, LONGEST_ROW) + marks;
  }),
);

function iteration(run: Run, { number, timeMs, rows, behind }: Iteration): string {
  const { view } = run;
  const prefix =
    (view.showTimestamp ? `${`${number}`.padStart(6)} ` : '') +
    (view.showEpoch ? `${`${Math.floor(timeMs / 1000)}`.padStart(10)} ` : '');
  const textOf = lineOf(run);
  const lines = rows
    // tiptop's layout has no place for `[other]`, which has no pid.
    .filter((row) => row.task || !isByTask(view))
    .map((row) => {
      const neighbours = run.tellsBehind ? describeBehind(behind?.(row)) : '';
      return `${prefix}${textOf(row)}${neighbours && ` BEHIND ${printable(neighbours)}`}\n`;
    });
  return lines.length > 0 ? `${lines.join('')}\n` : '';
}

export const TEXT: BatchFormat = { opening, iteration };
