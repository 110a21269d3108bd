import type { Plan } from '../plan/plan.js';
import { SCOPE_DEFINITIONS } from '../series/scopes/index.js';
import { type MetricKind, quantitiesOf, WAIT_BY_NEIGHBOUR, waitDuration } from './families.js';
import { createOutputs } from './outputs.js';
import { DURATION_METRICS, ownMetrics } from './own-metrics.js';
import { prometheusName } from './prometheus/formats.js';

/** The name has `<scope>` for the scope, or its labels in braces. */
export type ReferenceEntry = readonly [name: string, kind: MetricKind, help: string];

export function planReference(plan: Plan): ReferenceEntry[] {
  const byNeighbour = SCOPE_DEFINITIONS.flatMap(({ name, neighbourLabels }): ReferenceEntry[] => {
    if (!neighbourLabels || plan.waitTime === undefined) return [];
    const { kind, metric } = WAIT_BY_NEIGHBOUR;
    return [[`${prometheusName(name, WAIT_BY_NEIGHBOUR)}{${neighbourLabels.join()}}`, kind, metric.help]];
  });
  const histograms = plan.waitTime === undefined ? [] : [waitDuration('<scope>')];
  const ofPlan = [...quantitiesOf(plan), ...histograms].map(
    (one): ReferenceEntry => [prometheusName('<scope>', one), one.kind, one.metric.help],
  );
  return [...ofPlan, ...byNeighbour];
}

export function ownReference(): ReferenceEntry[] {
  const all = ownMetrics(createOutputs().flatMap(({ metrics = [] }) => metrics));
  return [
    ...all.map(
      ({ name, kind, labels, help }): ReferenceEntry => [
        labels ? `${name}{${labels.join(',')}}` : name,
        kind,
        help,
      ],
    ),
    ...Object.values(DURATION_METRICS).map(({ name, help }): ReferenceEntry => [name, 'histogram', help]),
  ];
}
