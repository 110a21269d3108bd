import { parseArgs } from 'node:util';
import { SETTINGS } from '../config/schema.js';
import { PATH_SETTINGS } from '../config/settings/paths.js';
import { VENDOR_DATA_SETTINGS } from '../config/settings/vendor.js';
import { parseOption, type TiptopOptions } from '../screens/tiptop-options.js';
import { parseUser } from '../source/local/users.js';
import { URL_SETTINGS } from '../source/remote/settings.js';
import { UsageError } from '../support/errors.js';
import { nonEmpty, oneOf } from '../support/parsers.js';
import { quoted } from '../support/printable.js';
import { at, type GivenByKey, givenByFlag, type Settings } from '../support/setting.js';
import { didYouMean } from '../support/suggest.js';
import type { Batch } from '../top/batch/run-batch.js';
import { viewFromTiptopOptions } from '../top/saved-options.js';
import { GROUPINGS, parsePattern, type Toggle, toggled, type View, withThreadsToggled } from '../top/view.js';

/** What top's command line asks for. */
export interface Request {
  /** These are applied in order to the file's view. A toggle inverts the file's value. */
  readonly changes: readonly ((view: View) => View)[];
  /** The flags that top shares with `serve`. */
  readonly shared: GivenByKey;
  readonly command: readonly string[];
  readonly print?: 'help' | 'version' | 'build' | 'screens';
  readonly batch?: boolean;
  readonly format?: Batch['format'];
  readonly screen?: string;
  readonly events?: readonly string[];
  readonly sort?: string;
  readonly tellsBehind?: boolean;
  readonly configPlace?: string;
  readonly outputFile?: string;
  readonly errorFile?: string;
}

interface Flag {
  readonly names: readonly string[];
  readonly argument?: string;
  readonly help: string;
  readonly read: (value: string, soFar: Request) => Partial<Request>;
}

/** `syntax` is as the help shows it: `-p --pid VALUE`. */
function flag(syntax: string, help: string, read: Flag['read']): Flag {
  const words = syntax.split(' ');
  const argument = words.find((word) => !word.startsWith('-'));
  return { names: words.filter((word) => word !== argument), help, read, ...(argument && { argument }) };
}

/** A flag that sets fields of the view. */
function sets(syntax: string, help: string, fieldsFor: (value: string) => Partial<View>): Flag {
  return flag(syntax, help, (value, { changes }) => {
    const fields = fieldsFor(value);
    return { changes: [...changes, (view) => ({ ...view, ...fields })] };
  });
}

function toggle(syntax: string, field: Toggle | 'threads', help: string): Flag {
  const change = (view: View): View =>
    field === 'threads' ? withThreadsToggled(view) : toggled(view, field);
  return flag(syntax, `${help} (toggle)`, (_, { changes }) => ({ changes: [...changes, change] }));
}

/** A flag that takes what the option of a `.tiptoprc` takes. */
function option(syntax: string, name: keyof TiptopOptions, help: string): Flag {
  return sets(syntax, help, (value) =>
    at(quoted(value), () => viewFromTiptopOptions(parseOption(name, value))),
  );
}

const SHARED_SETTINGS: Settings = {
  engine: SETTINGS.engine,
  'bpf.map-size': SETTINGS['bpf.map-size'],
  'pmu.reserve': SETTINGS['pmu.reserve'],
  'cgroup.match': { ...SETTINGS['cgroup.match'], help: 'The cgroups of --by cgroup, in place of all.' },
  'kubernetes.node-name': SETTINGS['kubernetes.node-name'],
  'kubernetes.api-server': SETTINGS['kubernetes.api-server'],
  'kubernetes.token-file': SETTINGS['kubernetes.token-file'],
  'kubernetes.ca-file': SETTINGS['kubernetes.ca-file'],
  'events.guests': SETTINGS['events.guests'],
  ...VENDOR_DATA_SETTINGS,
  ...PATH_SETTINGS,
  ...URL_SETTINGS,
};

function sharedFlag([key, { argument, help }]: [string, Settings[string]]): Flag {
  return flag(`--${key} ${argument}`, help.replace(/\.$/, ''), (value, { shared }) => ({
    shared: new Map(shared).set(key, [...(shared.get(key) ?? []), givenByFlag(key, value)]),
  }));
}

export const TOP_FLAGS: readonly Flag[] = [
  flag('-b', 'Batch mode: print each refresh, and take no keys', () => ({ batch: true })),
  flag('--behind', 'In batch mode, add who each row waited behind for a CPU', () => ({ tellsBehind: true })),
  sets('--by KIND', `Rows by ${GROUPINGS.join(', ')}`, (value) => ({ by: oneOf(GROUPINGS)(value) })),
  toggle('-c', 'showCommandLine', 'Show command lines, not names'),
  option('--cpu-min PERCENT', 'cpu_threshold', 'The %CPU below which a row is idle (default: 0.00001)'),
  option('-d SECONDS', 'delay', 'The delay between refreshes, from 0.01 (default: 2)'),
  flag(
    '-e --event EVENT',
    "Show these events per second, in perf's syntax; with -S, after that screen's columns",
    (value, { events = [] }) => ({ events: [...events, nonEmpty(value)] }),
  ),
  flag('-E FILE', 'Write errors to this file', (value) => ({ errorFile: nonEmpty(value) })),
  toggle('--epoch', 'showEpoch', 'Show the time in seconds since 1970'),
  flag('--format FORMAT', 'Batch mode, as text, json or csv', (value) => ({
    batch: true,
    format: oneOf(['text', 'json', 'csv'])(value),
  })),
  flag('-h --help', 'Show the flags', () => ({ print: 'help' })),
  toggle('-H', 'threads', 'Show threads'),
  toggle('-i', 'idle', 'Show idle rows'),
  toggle('-K --kernel', 'kernel', 'Count kernel mode too'),
  flag('--list-screens', 'List the screens', () => ({ print: 'screens' })),
  option('-n COUNT', 'max_iter', 'Stop after this many refreshes'),
  sets('--no-collect', 'Let idle tasks keep their descriptors in a shortage', () => ({
    keepIdleCounters: true,
  })),
  flag('-o FILE', 'Batch mode, into this file', (value) => ({ batch: true, outputFile: nonEmpty(value) })),
  sets('--only-conf', 'Leave out the built-in screens', () => ({ onlyOwnScreens: true })),
  sets('-p --pid VALUE', 'Show only this PID, or names that contain this text', (value) => ({
    only: parsePattern(value),
  })),
  flag('-S SCREEN', 'Start with this screen: its number, or a part of its name', (screen) => ({ screen })),
  flag(
    '--sort COLUMN',
    'Sort by this header, or by pid or name; :asc or :desc after it sets the order',
    (value) => ({ sort: nonEmpty(value) }),
  ),
  toggle('--sticky', 'sticky', 'Keep the rows of what has ended'),
  toggle('--timestamp', 'showTimestamp', 'Show the number of each refresh'),
  sets('-u USER', "Show only this user's tasks: a login name or a uid", (value) => ({
    user: parseUser(value),
  })),
  toggle('-U', 'showUser', 'Show the owner of each task'),
  flag('-v', 'Show how this copy was built', () => ({ print: 'build' })),
  flag('--version', 'Show the version', () => ({ print: 'version' })),
  sets('-w VALUE', 'Highlight this PID, or names that contain this text', (value) => ({
    watch: parsePattern(value),
  })),
  flag('-W PATH', 'The folder that holds .tiptoprc, or the file itself', (configPlace) => ({ configPlace })),
  ...Object.entries(SHARED_SETTINGS).map(sharedFlag),
];

export function syntaxOf({ names, argument = '' }: Flag): string {
  return `${names.join(', ')} ${argument}`.trim();
}

function flagNamed(name: string): Flag {
  const found = TOP_FLAGS.find(({ names }) => names.includes(name));
  if (found) return found;
  const long = TOP_FLAGS.flatMap(({ names }) => names).filter((known) => known.startsWith('--'));
  const remedy = (name.startsWith('--') && didYouMean(name, long)) || '; --help lists the flags';
  throw new UsageError(`unknown flag ${quoted(name)}${remedy}`);
}

/** Parses tiptop's syntax, and also accepts bundled flags. */
export function parseTopFlags(args: readonly string[]): Request {
  const takingValues = TOP_FLAGS.flatMap(({ names, argument }) => (argument ? names : []));
  const options = Object.fromEntries(
    takingValues.map((name) => [name.replace(/^-+/, ''), { type: 'string' } as const]),
  );
  const { tokens } = parseArgs({ args: [...args], options, strict: false, tokens: true });
  let request: Request = { changes: [], shared: new Map(), command: [] };
  // Help works whatever else is wrong.
  if (tokens.some((token) => token.kind === 'option' && ['-h', '--help'].includes(token.rawName))) {
    return { ...request, print: 'help' };
  }
  for (const token of tokens) {
    if (token.kind === 'option-terminator') {
      const command = args.slice(token.index + 1);
      if (command.length === 0)
        throw new UsageError('there is no command after --; give one, or leave -- out');
      return { ...request, command };
    }
    if (token.kind === 'positional') {
      throw new UsageError(
        `unexpected argument ${quoted(token.value)}; put -- before a command, or -p before a name`,
      );
    }
    const { rawName, value } = token;
    const { argument, read } = flagNamed(rawName);
    if ((argument === undefined) !== (value === undefined)) {
      throw new UsageError(
        `${rawName} ${argument ? `needs a value: ${rawName} ${argument}` : 'takes no value'}`,
      );
    }
    const soFar = request;
    request = { ...request, ...at(rawName, () => read(value ?? '', soFar)) };
  }
  return request;
}
