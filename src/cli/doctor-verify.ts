import { MIB } from '../doctor/verify/chase-size.js';
import type { CheckResult, Verification } from '../doctor/verify/verify.js';
import { CACHE_NAMES } from '../events/cache-level.js';
import { printable } from '../support/printable.js';
import { columns } from './columns.js';

const grouped = (count: number): string => `${Math.round(count)}`.replace(/\B(?=(\d{3})+$)/g, ',');

function cellsOf(check: CheckResult): string[] {
  if (check.verdict === 'not_checked') return ['-', '-', '-', `not checked (${check.reason})`];
  const { expected, counted, coverage, verdict } = check;
  const percent = Math.round(coverage * 100);
  return [
    grouped(expected.value),
    `${grouped(expected.min)} to ${grouped(expected.max)}`,
    grouped(counted),
    `${verdict === 'pass' ? 'pass' : 'FAIL'}${percent < 100 ? ` (scaled from ${percent}%)` : ''}`,
  ];
}

function summaryOf({ checks }: Verification): string {
  const count = (wanted: CheckResult['verdict']): number =>
    checks.filter(({ verdict }) => verdict === wanted).length;
  return `${count('pass')} passed, ${count('fail')} failed, ${count('not_checked')} not checked.`;
}

/** The part of doctor's report that `--verify` adds. */
export function renderVerification(verification: Verification): string {
  const { checks, chases } = verification;
  const onPmu = (pmu: string | null): string => (chases.length > 1 && pmu ? ` on ${pmu}` : '');
  const rows = checks.map((check) => [
    check.event,
    `${check.workload}${onPmu(check.pmu)}`,
    ...cellsOf(check),
  ]);
  const chased = chases.filter(({ pmu }) =>
    checks.some((check) => check.pmu === pmu && check.workload === 'large chase' && 'counted' in check),
  );
  const notes = new Set([
    ...chased.map(
      ({ pmu, cache, cacheBytes, bytes }) =>
        `The large chase${onPmu(pmu)} took ${bytes / MIB} MiB, against ${grouped(cacheBytes / 1024)} KiB in ${CACHE_NAMES[cache]}.`,
    ),
    ...checks.flatMap((check) =>
      'reason' in check ? `${check.reason}: ${check.cause}; ${check.remedy}` : [],
    ),
  ]);
  return [
    `Verification\n${columns([['event', 'workload', 'expected', 'accepted', 'counted', 'verdict'], ...rows])}`,
    [...notes].map((note) => `  ${printable(note)}`).join('\n'),
    summaryOf(verification),
  ]
    .filter(Boolean)
    .join('\n\n');
}
