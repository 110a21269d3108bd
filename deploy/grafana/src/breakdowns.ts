import { type Selection, withPlaceholder, withPodName } from './promql.js';

/** A way to split a selection into the lines of a graph or the rows of a table. */
export interface Breakdown {
  /** As in "IPC by pod". */
  readonly noun: string;
  readonly selection: Selection & { readonly by: readonly string[] };
  readonly legend: string;
  /** Fills in names that a series may lack. */
  readonly named: (vector: string) => string;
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

/** The UID keeps a pod apart from an earlier one of the same name. */
export function byPod(selection: Omit<Selection, 'scope'>): Breakdown {
  return {
    noun: 'pod',
    selection: { ...selection, scope: 'pod', by: ['node', 'namespace', 'pod', 'pod_uid'] },
    legend: '{{pod}}',
    named: withPodName,
  };
}

export const WORKLOAD_LABELS = ['namespace', 'workload', 'workload_kind'];
export const HAS_WORKLOAD = 'workload!=""';

export function byWorkload(matchers: readonly string[]): Breakdown {
  return byLabels('workload', WORKLOAD_LABELS, {
    scope: 'workload',
    matchers,
    owners: [...matchers, HAS_WORKLOAD],
  });
}
