import { parseOption, type TiptopOptions } from '../screens/tiptop-options.js';
import { UsageError } from '../support/errors.js';
import { GROUPINGS, type Pattern, parsePattern, type Toggle, type View } from './view.js';

/** tiptop's options that are a field of the view under another name. */
const TIPTOP_FIELDS = {
  delay: 'delay',
  cpu_threshold: 'cpuThreshold',
  max_iter: 'iterations',
  idle: 'idle',
  sticky: 'sticky',
  show_cmdline: 'showCommandLine',
  show_epoch: 'showEpoch',
  show_kernel: 'kernel',
  show_timestamp: 'showTimestamp',
  show_user: 'showUser',
  debug: 'debug',
} as const satisfies Partial<Record<keyof TiptopOptions, keyof View>>;

/** All of tiptop's options but `watch_uid`, which needs a look-up. */
export function viewFromTiptopOptions(options: TiptopOptions): Partial<View> {
  const fields = Object.entries(TIPTOP_FIELDS)
    .map(([name, field]) => [field, options[name as keyof typeof TIPTOP_FIELDS]])
    .filter(([, value]) => value !== undefined);
  return {
    ...Object.fromEntries(fields),
    ...(options.show_threads && { by: 'thread' }),
    ...(options.watch_name && { watch: { name: options.watch_name } }),
  };
}

type Value = string | number | boolean | undefined;

interface OwnOption {
  /** Throws a UsageError with the cause alone. */
  read(text: string): Partial<View>;
  write(view: View): Value;
}

function toggle(field: Toggle): OwnOption {
  return { read: (text) => ({ [field]: parseOption('debug', text).debug }), write: (view) => view[field] };
}

function pattern(field: 'only' | 'watch'): OwnOption {
  const textOf = (value: Pattern): Value => ('pid' in value ? value.pid : value.name);
  return {
    read: (text) => ({ [field]: parsePattern(text) }),
    write: (view) => view[field] && textOf(view[field]),
  };
}

function integer(text: string): number {
  if (/^-?\d{1,6}$/.test(text.trim())) return Number(text);
  throw new UsageError('it must be a whole number');
}

function grouping(text: string): Partial<View> {
  const by = GROUPINGS.find((name) => name === text.trim().toLowerCase());
  if (by) return { by };
  throw new UsageError(`it must be one of ${GROUPINGS.join(', ')}`);
}

/** The state that tiptop has no option for. It ignores these names, and saved files rely on them. */
export const OWN_OPTIONS: ReadonlyMap<string, OwnOption> = new Map<string, OwnOption>([
  ['top_screen', { read: (text) => ({ screen: integer(text) }), write: (view) => view.screen }],
  ['top_sort', { read: (text) => ({ sortColumn: integer(text) }), write: (view) => view.sortColumn }],
  ['top_ascending', toggle('ascending')],
  // `show_threads` says the rest, and may be edited for tiptop's sake.
  ['top_by', { read: grouping, write: ({ by }) => (by === 'process' || by === 'thread' ? undefined : by) }],
  ['top_only', pattern('only')],
  [
    'top_watch',
    { ...pattern('watch'), write: ({ watch }) => (watch && 'pid' in watch ? watch.pid : undefined) },
  ],
  ['top_only_conf', toggle('onlyOwnScreens')],
  ['top_no_collect', toggle('keepIdleCounters')],
]);

export const SCREEN_NAME_OPTION = 'top_screen_name';

/** Names are sorted by as the column after a screen's last, so a file says how many columns its screen had. */
export const COLUMNS_OPTION = 'top_columns';

/** For a file without that option: what the built-in screens that have since grown had in version 0.1.0. */
export const RELEASED_COLUMNS: ReadonlyMap<string, number> = new Map([
  ['overview', 7],
  ['scheduling', 7],
]);

const SCREEN_OPTIONS = ['top_screen', 'top_sort', 'top_ascending', COLUMNS_OPTION];

/** Names and values, with tiptop's options first. A screen without a name is not saved, nor is its order. */
export function optionsOfView(
  view: View,
  screenName: string | undefined,
  columns?: number,
): [string, string][] {
  const options: (readonly [string, Value])[] = [
    ...Object.entries(TIPTOP_FIELDS).map(([name, field]) => [name, view[field]] as const),
    ['show_threads', view.by === 'thread'],
    ['watch_name', view.watch && 'name' in view.watch ? view.watch.name : undefined],
    ['watch_uid', view.user?.uid],
    ...Array.from(OWN_OPTIONS, ([name, { write }]) => [name, write(view)] as const),
    [SCREEN_NAME_OPTION, screenName],
    [COLUMNS_OPTION, columns],
  ];
  return options
    .filter(
      ([name, value]) => value !== undefined && (screenName !== undefined || !SCREEN_OPTIONS.includes(name)),
    )
    .map(([name, value]) => [name, `${typeof value === 'boolean' ? Number(value) : value}`]);
}
