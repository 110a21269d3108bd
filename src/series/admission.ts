// Which series a scope has, as pure functions of the series, the budget and the time.

const HALF_LIFE_MS = 60_000;
// A candidate must be clearly the more active, so that near equals do not trade places.
const DISPLACING_FACTOR = 2;
const DISPLACING_MARGIN_NS = 10e6;

/** Recent CPU time: each nanosecond counts half as much a minute later. */
export interface RecentCpuTime {
  activityNs: number;
  /** The time at which `activityNs` held. */
  activityMs: number;
}

export function activityAt({ activityNs, activityMs }: RecentCpuTime, nowMs: number): number {
  return activityNs * 2 ** ((activityMs - nowMs) / HALF_LIFE_MS);
}

export function addActivity(series: RecentCpuTime, ns: number, nowMs: number): void {
  series.activityNs = activityAt(series, nowMs) + ns;
  series.activityMs = nowMs;
}

/** Whether it was active enough, when it last ran, to take the place of even an idle series. */
export function canDisplace({ activityNs }: RecentCpuTime): boolean {
  return activityNs > DISPLACING_MARGIN_NS;
}

function busiestFirst<Series extends RecentCpuTime>(
  all: Iterable<Series>,
  nowMs: number,
): [Series, number][] {
  return Array.from(all, (series): [Series, number] => [series, activityAt(series, nowMs)]).sort(
    (a, b) => b[1] - a[1],
  );
}

/** Gives free places to the busiest candidates, and then the places of the idlest holders to far busier ones. */
export function admit<Series extends RecentCpuTime>(
  holders: readonly Series[],
  candidates: readonly Series[],
  max: number,
  nowMs: number,
): { admitted: Series[]; displaced: Series[] } {
  if (candidates.length === 0 && holders.length <= max) return { admitted: [], displaced: [] };
  const free = Math.max(0, max - holders.length);
  const ranked = busiestFirst(candidates, nowMs);
  const admitted = ranked.slice(0, free).map(([series]) => series);
  const challengers = ranked.slice(free).filter(([, activity]) => activity > DISPLACING_MARGIN_NS);
  if (challengers.length === 0 && holders.length <= max) return { admitted, displaced: [] };

  const keeping = busiestFirst(holders, nowMs);
  // There are more holders than places after a reload that lowers the budget.
  const displaced = keeping.splice(max).map(([series]) => series);
  for (const [series, activity] of challengers) {
    const idlest = keeping.pop();
    if (!idlest || activity <= idlest[1] * DISPLACING_FACTOR + DISPLACING_MARGIN_NS) break;
    displaced.push(idlest[0]);
    admitted.push(series);
  }
  return { admitted, displaced };
}

/**
 * The ended series to drop: those whose retention is over, and then the oldest, until at most `max` are left.
 * One that ended at `nowMs` stays whatever the limits, so that its final totals are shown once.
 */
export function expire<Series extends { readonly endedMs: number }>(
  ended: readonly Series[],
  retentionMs: number,
  max: number,
  nowMs: number,
): { expired: Series[]; evicted: Series[] } {
  const shown = ended.filter(({ endedMs }) => endedMs < nowMs).sort((a, b) => a.endedMs - b.endedMs);
  const expired = shown.filter(({ endedMs }) => nowMs - endedMs >= retentionMs);
  return { expired, evicted: shown.slice(expired.length, Math.max(0, ended.length - max)) };
}
