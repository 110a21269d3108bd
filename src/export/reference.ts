import type { Plan } from '../plan/plan.js';
import { type MetricKind, quantitiesOf } from './families.js';
import { createOutputs } from './outputs.js';
import { ownMetrics } from './own-metrics.js';
import { prometheusName } from './prometheus/formats.js';

export interface ReferenceEntry {
  /** The name has `<scope>` for the scope, or its labels in braces. */
  readonly name: string;
  readonly kind: MetricKind;
  readonly help: string;
}

export function planReference(plan: Plan): ReferenceEntry[] {
  return quantitiesOf(plan).map((quantity) => ({
    name: prometheusName('<scope>', quantity),
    kind: quantity.kind,
    help: quantity.metric.help,
  }));
}

export function ownReference(): ReferenceEntry[] {
  return ownMetrics(createOutputs().flatMap(({ metrics = [] }) => metrics)).map(
    ({ name, kind, labels, help }) => ({
      name: labels ? `${name}{${labels.join(',')}}` : name,
      kind,
      help,
    }),
  );
}
