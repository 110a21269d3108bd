import type { LatencyStatistic } from '../../events/vendor/data.js';
import { UsageError } from '../../support/errors.js';
import { quoted } from '../../support/printable.js';
import type { Arguments } from './arguments.js';

const STATISTICS: readonly LatencyStatistic[] = ['mean', 'min', 'max'];

/** Which of the vendor's figures stands for a retirement latency. */
export function latencyStatisticOf(args: Arguments): LatencyStatistic {
  const mode = args.value('tpebs-mode') ?? 'mean';
  const statistic = STATISTICS.find((each) => each === mode.toLowerCase());
  if (statistic) return statistic;
  const cause = mode === 'last' ? 'needs sampling (timed PEBS), which stat does not do' : 'is no mode';
  throw new UsageError(`--tpebs-mode: ${quoted(mode)} ${cause}; choose one of ${STATISTICS.join(', ')}`);
}

/** As in perf on a CPU without timed PEBS, the flag is no error. */
export function tpebsWarnings(args: Arguments): string[] {
  return args.has('record-tpebs')
    ? ["--record-tpebs: retirement latencies are not sampled; those of the vendor's files are used"]
    : [];
}
