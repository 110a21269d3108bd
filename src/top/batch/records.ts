import { printable } from '../../support/printable.js';
import { describeBehind } from '../behind.js';
import { isWatched, shownName, type TopRow } from '../rows.js';
import { isByTask } from '../view.js';
import type { BatchFormat, Iteration, Run } from './format.js';

type Value = string | number | boolean | null;
type Field = readonly [name: string, read: (row: TopRow, iteration: Iteration) => Value];

const finite = (value = Number.NaN): number | null => (Number.isFinite(value) ? value : null);

function fieldsOf({ view }: Run): Field[] {
  const ofTask: Field[] = [['pid', ({ task }) => task?.pid ?? null]];
  if (view.by === 'thread') ofTask.push(['tid', ({ task }) => task?.tid ?? null]);
  if (view.showUser) ofTask.push(['user', ({ task, identity }) => (task ? identity.user : null)]);
  return [
    ['iteration', (_, { number }) => number],
    ['time', (_, { timeMs }) => new Date(timeMs).toISOString()],
    ['seconds', (_, { seconds }) => Math.round(seconds * 1e6) / 1e6],
    ...(isByTask(view) ? ofTask : []),
    ['name', ({ identity }) => shownName(identity, view)],
    ['dead', ({ dead }) => dead],
    ['watched', (row) => isWatched(row, view)],
    ['coverage', ({ coverage }) => finite(coverage)],
  ];
}

/** It comes last, so that the fields that were there before it keep their places. */
const threadNameOf = ({ view }: Run): Field[] =>
  view.by === 'thread' ? [['thread_name', ({ task }) => task?.comm ?? null]] : [];

/** The headers without their padding. One that repeats, or is the name of a field, gets a number. */
function columnNames(run: Run): string[] {
  const taken = new Set([...fieldsOf(run).map(([name]) => name), ...(run.tellsBehind ? ['behind'] : [])]);
  return run.screen.columns.map(({ header }) => {
    let name = header.trim();
    for (let repeat = 2; taken.has(name); repeat++) name = `${header.trim()}_${repeat}`;
    taken.add(name);
    return name;
  });
}

/** JSON leaves some characters as they are that a terminal would act on. */
function jsonLine(record: object): string {
  const escaped = (character: string): string =>
    printable(character) === character
      ? character
      : `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return `${JSON.stringify(record).replace(/[^ -~]/g, escaped)}\n`;
}

export const JSON_LINES: BatchFormat = {
  opening: () => '',
  iteration(run, iteration) {
    const [fields, names] = [fieldsOf(run), columnNames(run)];
    const lines = iteration.rows.map((row) =>
      jsonLine({
        ...Object.fromEntries(fields.map(([name, read]) => [name, read(row, iteration)])),
        screen: run.screen.name,
        values: Object.fromEntries(names.map((name, at) => [name, finite(row.values[at])])),
        unknown: names.filter((_, at) => Number.isNaN(row.values[at])),
        ...(run.tellsBehind && { behind: iteration.behind?.(row) ?? null }),
        ...Object.fromEntries(threadNameOf(run).map(([name, read]) => [name, read(row, iteration)])),
      }),
    );
    return lines.join('');
  },
};

/** A spreadsheet takes text that starts with `=`, `+`, `-` or `@` for a formula, unless an apostrophe leads. */
function csvCell(value: Value): string {
  if (typeof value !== 'string') return `${value ?? ''}`;
  const text = printable(value).replace(/^(?=\s*[=+\-@＝＋－＠])/, "'");
  return /[",;\s]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

const csvLine = (values: readonly Value[]): string => `${values.map(csvCell).join(',')}\n`;

export const CSV: BatchFormat = {
  opening: (run) =>
    csvLine([
      ...fieldsOf(run).map(([name]) => name),
      ...columnNames(run),
      ...(run.tellsBehind ? ['behind'] : []),
      ...threadNameOf(run).map(([name]) => name),
    ]),
  iteration(run, iteration) {
    const fields = fieldsOf(run);
    const behind = (row: TopRow): string[] =>
      run.tellsBehind ? [describeBehind(iteration.behind?.(row))] : [];
    return iteration.rows
      .map((row) =>
        csvLine([
          ...fields.map(([, read]) => read(row, iteration)),
          ...row.values.map(finite),
          ...behind(row),
          ...threadNameOf(run).map(([, read]) => read(row, iteration)),
        ]),
      )
      .join('');
  },
};
