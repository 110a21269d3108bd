import { UsageError } from '../../support/errors.js';
import { quoted } from '../../support/printable.js';
import type { Aggregation, AggregationKind } from '../aggregation.js';
import type { Arguments } from './arguments.js';
import { CPU_AGGREGATIONS } from './conflicts.js';

/** How counts are shown, and where. */
export interface Display {
  readonly format: 'human' | 'csv' | 'json';
  readonly separator: string;
  readonly groupDigits: boolean;
  readonly metricOnly: boolean;
  readonly hideZeroEvents: boolean;
  readonly clearScreen: boolean;
  readonly summary: boolean;
  readonly csvSummary: boolean;
  readonly table: boolean;
  readonly quiet: boolean;
  readonly verbose: boolean;
  readonly file: string | undefined;
  readonly append: boolean;
  readonly descriptor: number | undefined;
}

export function displayOf(args: Arguments): Display {
  const separator = args.value('field-separator');
  const file = args.flags.findLast(
    ({ name, late }) => name === 'output' && !(late && args.action === 'record'),
  );
  const other = (['log-fd', 'interval-clear'] as const).find((name) => args.has(name));
  if (file && other) throw new UsageError(`--output and --${other} do not go together; leave one out`);
  return {
    format: args.has('json-output') ? 'json' : separator === undefined ? 'human' : 'csv',
    separator: separator === '\\t' ? '\t' : (separator ?? ' '),
    groupDigits: args.state('big-num') ?? true,
    metricOnly:
      args.state('metric-only') ?? (args.has('topdown') || args.has('smi-cost') || args.has('iostat')),
    hideZeroEvents: args.has('hide-zero-events'),
    clearScreen: args.has('interval-clear'),
    summary: args.has('summary'),
    csvSummary: !args.has('no-csv-summary'),
    table: args.has('table'),
    quiet: args.has('quiet'),
    verbose: args.has('verbose'),
    file: file?.value === '-' ? undefined : file?.value,
    append: args.has('append'),
    descriptor: args.integer('log-fd', 0),
  };
}

export const dumpsAttributes = (args: Arguments): boolean => args.values('verbose').length > 1;

/** The last such flag wins; undefined if there is none. */
export function aggregationOf(args: Arguments): Aggregation | undefined {
  if (args.has('iostat')) return { kind: 'port' };
  const names: readonly string[] = [...CPU_AGGREGATIONS, 'per-thread'];
  const flag = args.flags.findLast(({ name }) => names.includes(name) && args.has(name));
  if (!flag) return undefined;
  if (flag.value !== '' && !/^l[1-9]\d*$/i.test(flag.value)) {
    throw new UsageError(`--per-cache takes a level such as L2, not ${quoted(flag.value)}`);
  }
  return {
    kind: flag.name === 'no-aggr' ? 'cpu' : (flag.name.slice('per-'.length) as AggregationKind),
    cacheLevel: flag.value === '' ? undefined : Number(flag.value.slice(1)),
    percoreOnThreads: args.has('percore-show-thread'),
  };
}
