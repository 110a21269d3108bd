import { LOG_SETTINGS } from '../config/settings/logging.js';
import { MEASURING_SETTINGS } from '../config/settings/measuring.js';
import { PATH_SETTINGS } from '../config/settings/paths.js';
import { WORKLOAD_SETTINGS } from '../config/settings/workloads.js';
import { URL_SETTINGS } from '../source/remote/settings.js';
import { UsageError } from '../support/errors.js';
import { duration, nonEmpty, wholeNumber } from '../support/parsers.js';
import { quoted } from '../support/printable.js';
import { type GivenByKey, optional, type Parser, readSettings, type ValuesOf } from '../support/setting.js';
import { parseCommandLine, type Syntax } from './command-line.js';

const LARGEST_PID = 4_194_304;

function podName(text: string): string {
  if (/^[a-z0-9-]+\/[a-z0-9.-]+$/.test(text)) return text;
  throw new UsageError(`${quoted(text)} is not a pod; write its namespace too, like default/web-0`);
}

/** A bare number is seconds, as for sleep. */
const watchTime: Parser<number> = (text, given) => {
  const [, seconds] = /^(\d*\.?\d+)s?$/.exec(text) ?? [];
  const ms = Math.round(Number(seconds) * 1000);
  const parse = duration('500ms', '1h');
  try {
    return parse(seconds ? `${ms}ms` : text, given);
  } catch (error) {
    throw seconds ? new UsageError(`${quoted(text)} is out of range; choose from 500ms to 1h`) : error;
  }
};

const OWN_SETTINGS = {
  pid: optional({
    argument: 'PID',
    help: 'A process, with all its threads.',
    default: 'none',
    parse: wholeNumber(1, LARGEST_PID),
  }),
  cgroup: optional({
    argument: 'PATH',
    help: 'A cgroup, with all below it.',
    default: 'none',
    parse: nonEmpty,
  }),
  pod: optional({ argument: 'NS/NAME', help: 'A pod on this node.', default: 'none', parse: podName }),
  duration: optional({
    argument: 'DURATION',
    help: 'How long to watch. A command that still runs then gets SIGTERM. With --url, how much of the past to judge.',
    default: '5s, or until the command ends',
    parse: watchTime,
  }),
  since: optional({
    argument: 'DURATION',
    help: 'With --url: judge from this long ago, until now or for --duration.',
    default: "that exporter's latest window",
    parse: duration('1s', '1d'),
  }),
};

const SYNTAX: Syntax = {
  command: 'why',
  description:
    'Watches a process, cgroup, pod or command, or else the whole host, and says where its time went.',
  operands: '[-- COMMAND]',
  settings: {
    ...OWN_SETTINGS,
    ...URL_SETTINGS,
    engine: MEASURING_SETTINGS.engine,
    ...PATH_SETTINGS,
    ...Object.fromEntries(
      Object.entries(WORKLOAD_SETTINGS).filter(([key]) => /^kubernetes\.(?!pod-labels)/.test(key)),
    ),
    'log.level': { ...LOG_SETTINGS['log.level'], default: 'no log' },
  },
  switches: {
    children: 'With --pid, include all that descend from that process.',
    json: "Print the answer as JSON. A command's output then goes to standard error.",
  },
};

export interface Request extends ValuesOf<typeof OWN_SETTINGS> {
  readonly command: readonly string[];
  readonly isJson: boolean;
  readonly withChildren: boolean;
  readonly flags: GivenByKey;
}

export function parseWhyFlags(args: readonly string[]): Request {
  // The command's own flags, such as --help, are not ours.
  const split = args.includes('--') ? args.indexOf('--') : args.length;
  const command = args.slice(split + 1);
  const { flags, switches, operands } = parseCommandLine(SYNTAX, args.slice(0, split));
  const [stray] = operands;
  if (stray !== undefined) {
    const remedy = /^\d+$/.test(stray) ? `write --pid ${stray}` : 'put -- before a command';
    throw new UsageError(`unexpected argument ${quoted(stray)}; ${remedy}`);
  }
  if (split < args.length && command.length === 0) throw new UsageError('no command follows --');
  const given = ['pid', 'cgroup', 'pod'].flatMap((key) => flags.get(key)?.map(({ where }) => where) ?? []);
  if (command.length > 0) given.push('a command');
  if (given.length > 1) throw new UsageError(`give one target, not ${given.join(' and ')}`);
  if (switches.has('children') && (!flags.has('pid') || flags.has('url')))
    throw new UsageError('--children needs --pid, and does not work with --url');
  if (flags.has('since') && !flags.has('url'))
    throw new UsageError('--since needs --url, because only a running exporter remembers the past');
  return {
    ...readSettings(OWN_SETTINGS, flags),
    command,
    isJson: switches.has('json'),
    withChildren: switches.has('children'),
    flags,
  };
}
