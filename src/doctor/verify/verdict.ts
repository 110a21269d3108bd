import type { Work } from './workload-thread.js';
import type { Check, Expected, NotChecked } from './workloads.js';

/** What the engine counted while a workload ran. */
export interface Count {
  readonly work: Work;
  /** NaN when the engine gave no sample. */
  readonly counted: number;
  /** The share of the workload during which the events had the PMU. */
  readonly coverage: number;
}

export type Verdict =
  | {
      readonly verdict: 'pass' | 'fail';
      readonly expected: Expected;
      readonly counted: number;
      readonly coverage: number;
    }
  | ({ readonly verdict: 'not_checked' } & NotChecked);

/** How far the range widens for a count that was scaled up from a part of the workload. */
const ESTIMATE_ERROR = 0.1;
const FULL_COVERAGE = 0.999;
const LEAST_COVERAGE = 0.1;

const NO_SAMPLE: NotChecked = {
  reason: 'no_sample',
  cause: 'the engine gave no count, or the event had the PMU for under a tenth of the workload',
  remedy: 'stop other users of the PMU, and run this again',
};

/** An event that was not counted neither passes nor fails. A count of zero is judged like any other. */
export function judge(check: Check, count: Count | NotChecked): Verdict {
  if ('reason' in count) return { verdict: 'not_checked', ...count };
  const { work, counted, coverage } = count;
  if (!Number.isFinite(counted) || coverage < LEAST_COVERAGE) return { verdict: 'not_checked', ...NO_SAMPLE };
  const { value, min, max } = check.expect(work);
  const error = coverage < FULL_COVERAGE ? ESTIMATE_ERROR : 0;
  const expected = {
    value: Math.round(value),
    min: Math.floor(min * (1 - error)),
    max: Math.ceil(max * (1 + error)),
  };
  const verdict = counted >= expected.min && counted <= expected.max ? 'pass' : 'fail';
  return { verdict, expected, counted, coverage };
}

/** One failure fails the whole, and a run that could check nothing has not passed. */
export function overallVerdict(verdicts: readonly Verdict[]): Verdict['verdict'] {
  if (verdicts.some(({ verdict }) => verdict === 'fail')) return 'fail';
  return verdicts.some(({ verdict }) => verdict === 'pass') ? 'pass' : 'not_checked';
}
