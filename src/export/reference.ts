import type { Plan } from '../plan/plan.js';
import { type MetricKind, quantitiesOf } from './families.js';
import { createOutputs } from './outputs.js';
import { ownMetrics } from './own-metrics.js';
import { prometheusName } from './prometheus/formats.js';

/** The name has `<scope>` for the scope, or its labels in braces. */
export type ReferenceEntry = readonly [name: string, kind: MetricKind, help: string];

export function planReference(plan: Plan): ReferenceEntry[] {
  return quantitiesOf(plan).map((one) => [prometheusName('<scope>', one), one.kind, one.metric.help]);
}

export function ownReference(): ReferenceEntry[] {
  const all = ownMetrics(createOutputs().flatMap(({ metrics = [] }) => metrics));
  return all.map(({ name, kind, labels, help }) => [
    labels ? `${name}{${labels.join(',')}}` : name,
    kind,
    help,
  ]);
}
