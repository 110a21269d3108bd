import type { Batch } from '../support/otlp.js';
import type { Metrics } from '../support/prometheus-text.js';

/** A fact for each family's type, and one for each of its labels. */
export function scrapeFacts({ families }: Metrics) {
  return [...families].flatMap(([name, { type, samples }]) => [
    ...(samples.length > 0 ? [`${name} ${type}`] : []),
    ...samples.flatMap(({ labels }) => Object.keys(labels).map((label) => `${name} label ${label}`)),
  ]);
}

export function otlpFacts(batches: Batch[]) {
  return batches.flatMap(({ points }) =>
    points.flatMap(({ name, kind, unit, attributes }) => [
      `${name} ${kind} ${unit}`,
      ...Object.entries(attributes).map(([key, value]) => `${name} attribute ${key} ${typeof value}`),
    ]),
  );
}

/** Whether these appear depends on the user's rights, on what else runs, or on the host's PMU. */
const VARIES =
  /context_switches|migrations|user_mode_only|skipped_targets|per_cpu_second|coverage|cycles|instructions|cache_(ref|m)|branch|ipc|frequency|wait_ratio|cache_info|pmu_/;

export const onEveryHost = (facts: string[]) => facts.filter((fact) => !VARIES.test(fact));
