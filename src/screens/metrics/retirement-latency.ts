import type { EventCatalog } from '../../events/catalog.js';
import { UsageError } from '../../support/errors.js';
import { quoted } from '../../support/printable.js';

const WITH_R_MODIFIER = /^(?:([^@:]+):|(\w+)@([^@,]+)[^@]*@:?)[a-zA-Z]*R[a-zA-Z]*$/;

/** As C's `rint`, with which perf makes a count of the latency. */
function roundHalfToEven(value: number): number {
  return value % 1 === 0.5 ? 2 * Math.round(value / 2) : Math.round(value);
}

/**
 * The cycles that `EVENT:R` or `pmu@EVENT@R` stands for; undefined for any other name. Where the vendor's files
 * have no figure perf takes 0, which would pass for a measurement, so this throws.
 */
export function retirementLatency(
  name: string,
  metricPmu: string | undefined,
  catalog: EventCatalog,
): number | undefined {
  const [, bare, pmu = metricPmu, event = bare] = WITH_R_MODIFIER.exec(name) ?? [];
  if (event === undefined) return undefined;
  const statistic = catalog.options.retirementLatency ?? 'mean';
  const cycles = catalog.vendor.events
    .get(event.toLowerCase())
    ?.find((each) => pmu === undefined || (each.pmu ?? 'cpu') === pmu)?.retirementLatency[statistic];
  if (cycles !== undefined) return roundHalfToEven(cycles);
  throw new UsageError(
    `it needs the retirement latency of ${quoted(event)}, which the vendor's files do not give and only sampling (timed PEBS) can measure`,
  );
}
