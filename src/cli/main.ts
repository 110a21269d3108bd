import { basename } from 'node:path';
import { UsageError } from '../support/errors.js';
import { quoted } from '../support/printable.js';
import { didYouMean } from '../support/suggest.js';
import type { Command, CommandName } from './commands.js';
import { exitWith } from './exit-status.js';
import { guardStreams } from './guard-streams.js';

/** Each is imported when it is chosen, so that none pays for another's libraries. */
const LOADERS: Readonly<Record<CommandName, () => Promise<Command>>> = {
  serve: () => import('./serve.js'),
  why: () => import('./why.js'),
  top: () => import('./top.js'),
  stat: () => import('./stat.js'),
  list: () => import('./list.js'),
  'download-events': () => import('./download-events.js'),
  doctor: () => import('./doctor.js'),
  'check-config': () => import('./check-config.js'),
};

/** A link with one of these names stands for a command with these arguments. */
const LINK_NAMES: ReadonlyMap<string, readonly string[]> = new Map([
  ['tiptop', ['top']],
  ['ptiptop', ['top', '-p']],
]);

async function dispatch(args: readonly string[]): Promise<number> {
  const [first, ...rest] = args;
  if (first === undefined || first.startsWith('-')) return dispatch(['serve', ...args]);
  if (first === 'help') return dispatch([...rest.slice(0, 1), '--help']);
  const load = new Map(Object.entries(LOADERS)).get(first);
  if (!load) {
    const names = Object.keys(LOADERS);
    const remedy = didYouMean(first, names) || `; choose one of ${names.join(', ')}`;
    throw new UsageError(`unknown command ${quoted(first)}${remedy}`);
  }
  // stat shares its descriptors with a command, for which opening Node's streams would make them non-blocking.
  if (first !== 'stat') guardStreams();
  return (await load()).run(rest);
}

const [, calledAs = '', ...args] = process.argv;
await exitWith(dispatch([...(LINK_NAMES.get(basename(calledAs)) ?? []), ...args]));
