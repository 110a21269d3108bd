import { type Selection, withPlaceholder, withPodName } from './promql.js';
import type { Quantity } from './quantities.js';

/** A way to split a selection into the lines of a graph or the rows of a table. */
export interface Breakdown {
  /** As in "IPC by pod". */
  readonly noun: string;
  readonly selection: Selection & { readonly by: readonly string[] };
  readonly legend: string;
  /** Fills in names that a series may lack. */
  readonly named: (vector: string) => string;
  /** Why it may have no members. */
  readonly whenMissing?: string;
}

export const NO_PODS = 'No pods';

/** What a panel of a quantity by a breakdown says in place of data. Either may be the cause. */
export function whyMissing(quantity: Quantity, breakdown: Breakdown): string | undefined {
  const [members, values] = [breakdown.whenMissing, quantity.whenMissing];
  if (!members || !values) return members ?? values;
  return `${members}, or ${values.charAt(0).toLowerCase()}${values.slice(1)}`;
}

export function byLabel(label: string, selection: Selection): Breakdown {
  return {
    noun: label,
    selection: { ...selection, by: [label] },
    legend: `{{${label}}}`,
    named: (vector) => withPlaceholder(vector, label),
  };
}

export function byLabels(noun: string, by: readonly string[], selection: Selection): Breakdown {
  return {
    noun,
    selection: { ...selection, by },
    legend: by.map((label) => `{{${label}}}`).join('/'),
    named: (vector) => vector,
  };
}

/** The UID keeps a pod apart from an earlier one of the same name. `place` has the labels that say where it runs. */
export function byPod(selection: Omit<Selection, 'scope'>, place = ['cluster', 'node']): Breakdown {
  return {
    noun: 'pod',
    selection: { ...selection, scope: 'pod', by: [...place, 'namespace', 'pod', 'pod_uid'] },
    legend: '{{pod}}',
    named: withPodName,
    whenMissing: NO_PODS,
  };
}

/** The containers of these pods, each apart from its namesakes in other pods. */
export function byContainer({ selection, named }: Breakdown): Breakdown {
  return {
    noun: 'container',
    selection: { ...selection, scope: 'container', by: [...selection.by, 'container'] },
    legend: '{{pod}}/{{container}}',
    named: (vector) => withPlaceholder(named(vector), 'container'),
  };
}

export const WORKLOAD_LABELS = ['namespace', 'workload', 'workload_kind'];
export const HAS_WORKLOAD = 'workload!=""';

export function byWorkload(matchers: readonly string[]): Breakdown {
  const selection = { scope: 'workload', matchers, owners: [...matchers, HAS_WORKLOAD] };
  return { ...byLabels('workload', WORKLOAD_LABELS, selection), whenMissing: 'No pods with names' };
}
