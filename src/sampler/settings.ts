import type { EngineName } from '../engine/status.js';
import type { HostPaths } from '../host/paths.js';
import type { TaskStat } from '../host/tasks.js';
import type { GroupRule } from '../workloads/group-rules.js';
import type { KubernetesSettings } from '../workloads/kubernetes/settings.js';
import type { NamespaceFilter } from '../workloads/namespace-filter.js';
import type { Scope } from '../workloads/scopes.js';

/** Which targets of a scope get a series. */
export interface Selection {
  /** Undefined for the scope's default selection. */
  readonly match: RegExp | undefined;
  readonly max: number;
}

export interface SamplerSettings {
  readonly paths: HostPaths;
  readonly engine: EngineName | 'auto';
  readonly bpfMapSize: number;
  readonly pmuReserve: number;
  readonly scopes: readonly Scope[];
  readonly retentionMs: number;
  /** The only CPUs to open anything on; undefined for all. */
  readonly cpus: readonly number[] | undefined;
  /** Threads follow their process's match, under a budget of the same size. */
  readonly process: Selection;
  /** Selects tasks in place of `process.match`, and for groups too, for `top`. It is asked again when a task's name changes. */
  readonly taskFilter?: ((stat: TaskStat) => boolean) | undefined;
  /** Keeps the perf engine from taking descriptors back from idle tasks. */
  readonly keepIdleCounters?: boolean | undefined;
  readonly cgroup: Selection;
  readonly group: { readonly rules: readonly GroupRule[]; readonly max: number };
  readonly pod: { readonly max: number };
  readonly container: { readonly max: number };
  readonly namespaces: NamespaceFilter;
  /** Undefined for no watch, and so no names. */
  readonly kubernetes: KubernetesSettings | undefined;
}
