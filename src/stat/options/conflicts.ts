import { UsageError } from '../../support/errors.js';
import type { Arguments } from './arguments.js';
import type { FlagName } from './flags.js';

export const CPU_AGGREGATIONS = [
  'no-aggr',
  'per-socket',
  'per-die',
  'per-cluster',
  'per-cache',
  'per-core',
  'per-node',
] as const;

const EXCLUDES: readonly (readonly [flag: FlagName, others: readonly FlagName[]])[] = [
  ['all-user', ['all-kernel']],
  ['field-separator', ['big-num', 'json-output']],
  ['timeout', ['interval-print']],
  ['metric-only', ['per-thread']],
  ['for-each-cgroup', ['cgroup']],
  ['per-thread', ['cgroup', 'for-each-cgroup', 'cpu']],
  ['bpf-prog', ['pid', 'tid', 'all-cpus', 'cpu', 'cgroup', 'for-each-cgroup', 'bpf-counters', 'per-thread']],
  ['filter', ['bpf-counters']],
  ['iostat', ['event', 'pfm-events', 'detailed', 'group', 'metrics', 'topdown', 'transaction', 'smi-cost']],
  ['iostat', ['pid', 'tid', 'cpu', 'cgroup', 'for-each-cgroup', 'bpf-prog', 'bpf-counters', 'per-thread']],
  ['iostat', CPU_AGGREGATIONS],
  ['interval-clear', ['log-fd']],
  ['html', ['field-separator', 'json-output', 'metric-only', 'output', 'append', 'log-fd']],
];

const NEEDS: readonly (readonly [flag: FlagName, needed: FlagName])[] = [
  ['interval-count', 'interval-print'],
  ['interval-clear', 'interval-print'],
  ['table', 'repeat'],
  ['td-level', 'topdown'],
];

/** All else says what to count or when, and a recording has settled that. */
const REPORT_FLAGS: readonly FlagName[] = [
  ...CPU_AGGREGATIONS,
  'per-thread',
  'input',
  'html',
  'scale',
  'summary',
  'no-csv-summary',
  'big-num',
  'field-separator',
  'json-output',
  'metric-only',
  'output',
  'append',
  'log-fd',
  'quiet',
];

export function checkConflicts(args: Arguments): void {
  for (const [flag, others] of EXCLUDES) {
    const other = args.has(flag) && others.find((name) => args.has(name));
    if (other) throw new UsageError(`--${flag} and --${other} do not go together; leave one out`);
  }
  for (const [flag, needed] of NEEDS) {
    if (args.has(flag) && !args.has(needed)) throw new UsageError(`--${flag} needs --${needed}`);
  }
  if (args.action === 'record' && (args.integer('repeat', 0) ?? 1) !== 1) {
    throw new UsageError('a recording holds one run; leave --repeat out');
  }
  if (args.action === 'record' && args.has('iostat')) {
    throw new UsageError(
      'a recording has no place for root ports; write the counts of --iostat with -x and -o',
    );
  }
  if (args.action !== 'report') {
    if (args.flags.find(({ name }) => name === 'filter' || name === 'event')?.name === 'filter') {
      throw new UsageError('--filter is for the tracepoints before it; put -e first');
    }
    const misplaced = (['input', 'html'] as const).find((name) => args.has(name));
    if (misplaced) throw new UsageError(`--${misplaced} belongs to "stat report"`);
    return;
  }
  const stray = args.flags.find(({ name }) => !REPORT_FLAGS.includes(name));
  if (stray) throw new UsageError(`--${stray.name} has no meaning in "stat report"; give it when recording`);
  if (args.command.length > 0) throw new UsageError('"stat report" runs no command; name its file with -i');
}
