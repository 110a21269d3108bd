import type { Series } from '../../series/scope-table.js';
import { OTHER } from '../../series/scopes/definition.js';
import { definitionOf, type Scope } from '../../series/scopes/index.js';
import { printable } from '../../support/printable.js';
import type { TargetLink } from '../../view/model.js';
import type { Labels } from '../../workloads/labels.js';
import type { History } from './history.js';
import type { ScopeWindow } from './scope-window.js';
import { kindOf } from './titles.js';

/** A series in the last window. */
export interface Located {
  readonly scope: Scope;
  readonly series: Series;
  readonly window: ScopeWindow;
  readonly row: number;
}

/** The first of these that a series has is its name. */
const NAMING_LABELS = ['comm', 'container', 'container_id', 'pod', 'pod_uid', 'workload'];

export const idOf = (labels: Labels): string => new URLSearchParams(labels).toString();

export const isOther = ({ labels }: Series): boolean => Object.values(labels).includes(OTHER);

export const isMadeOfCpus = (scope: Scope): boolean => definitionOf(scope).counts === 'cpus';

export function liveRows(window: ScopeWindow): Located[] {
  const { scope, series, ended } = window.table;
  return series.flatMap((each, row) => (ended[row] ? [] : { scope, series: each, window, row }));
}

export function liveIn({ windows }: History, scope: string): Located[] {
  return windows.filter(({ table }) => table.scope === scope).flatMap(liveRows);
}

export function nameOf(scope: Scope, labels: Labels): Pick<TargetLink, 'name' | 'detail'> {
  const entries = Object.entries(labels);
  if (isMadeOfCpus(scope)) {
    const above = entries.slice(0, -1).map((entry) => entry.join(' '));
    return { name: `${kindOf(scope)} ${entries.at(-1)?.[1] ?? ''}`.trim(), detail: above.join(', ') };
  }
  const { cgroup, pid, tid, namespace, pod, workload_kind } = labels;
  if (cgroup !== undefined) {
    const slash = cgroup.lastIndexOf('/');
    return { name: printable(cgroup.slice(slash + 1) || cgroup), detail: printable(cgroup.slice(0, slash)) };
  }
  const naming = NAMING_LABELS.find((label) => label in labels) ?? entries[0]?.[0] ?? '';
  const place = [naming !== 'namespace' && namespace, naming !== 'pod' && pod].filter(Boolean).join('/');
  const details = [tid && `tid ${tid}`, pid && `pid ${pid}`, workload_kind, place].filter(Boolean);
  return { name: printable(labels[naming] ?? ''), detail: printable(details.join(' · ')) };
}

export function targetOf({ scope, series: { labels } }: Pick<Located, 'scope' | 'series'>): TargetLink {
  return { scope, id: idOf(labels), ...nameOf(scope, labels) };
}
