import type { CountedKind } from '../../engine/context.js';
import type { Reading, Target, TaskReading, TaskTarget } from '../../engine/reading.js';
import type { EngineName } from '../../engine/status.js';
import type { HostPaths } from '../../host/paths.js';
import type { TaskStat } from '../../host/tasks.js';
import type { Plan } from '../../plan/plan.js';
import type { Pattern } from '../../support/linear-pattern.js';
import type { Log } from '../../support/log.js';
import type { GroupRule } from '../../workloads/group-rules.js';
import type { KubernetesSettings } from '../../workloads/kubernetes/settings.js';
import type { Labels } from '../../workloads/labels.js';
import type { NamespaceFilter } from '../../workloads/namespace-filter.js';
import type { PodDirectory } from '../../workloads/pod-directory.js';

export const OTHER = '[other]';
/** How long counts wait for a name. It outlasts the longest pause between two tries of the pod watch. */
export const NAME_PATIENCE_MS = 60_000;

/** The settings that decide which targets a scope selects, and what it calls them. */
export interface Selection {
  readonly paths: HostPaths;
  /** Threads follow their process. Undefined for every process. */
  readonly processMatch: Pattern | undefined;
  /** Undefined for the default cgroups. */
  readonly cgroupMatch: Pattern | undefined;
  readonly groupRules: readonly GroupRule[];
  /** Whether a process that no rule takes has its parent's group. */
  readonly groupChildren: boolean;
  /** Where Docker and Podman keep their state; none for the usual places. */
  readonly containerStateDirs: readonly string[];
  readonly namespaces: NamespaceFilter;
  /** Undefined for no watch, and so no names. */
  readonly kubernetes: KubernetesSettings | undefined;
  /** If given, no scope sees any other task, and it replaces `processMatch`. It is asked again after a rename. */
  readonly taskFilter?: ((stat: TaskStat, cgroup?: string) => boolean) | undefined;
}

export interface ScopeContext extends Selection {
  readonly plan: Plan;
  readonly engine: EngineName;
  readonly pods: PodDirectory;
  readonly log: Log;
}

/** How one scope turns the targets of a reading into series. */
export interface ScopeRule<Subject extends Target> {
  targets(reading: Reading): readonly Subject[];
  /**
   * Undefined for a target that is not selected. Targets with equal labels share a series. It is asked when the
   * target's revision changes, and must give the same object until the labels change.
   */
  labels(target: Subject): Labels | undefined;
  /** For labels made of what no engine sees change: reads that again if it is due, and says when it next is. */
  recheck?(target: Subject): number;
  /** Changes when the labels of idle targets may have changed. */
  revision?(): number;
  /** The series that takes the counts of selected targets that have none. */
  readonly other?: Labels | undefined;
  /** The reading whose counts that no target accounts for go to `other`. */
  unattributed?(reading: Reading): TaskReading | undefined;
  /** Series that, like `other`, need no place under the budget and never end. */
  readonly permanent?: readonly Labels[];
  /** Whether a target that has already ended when it is first seen gets a series. */
  readonly listsShortLived?: boolean;
  /** Whether a series stays live for the retention time after its last target. */
  readonly outlivesTargets?: boolean;
  /** Whether a target that is yet to run may take a free place. By default it may. */
  listsIdle?(target: Subject): boolean;
  /**
   * Whether a new target's counts are held back, and it has no series yet, because its name is expected. If it ends
   * and still waits after `NAME_PATIENCE_MS`, they are dropped.
   */
  awaitsName?(target: Subject, waitedMs: number, cpuNs: number): boolean;
  /** What a neighbour in this cgroup is called, in the scope's `neighbourLabels`. Undefined for `[other]`. */
  neighbour?(path: string): Labels | undefined;
  coreType?(target: Subject): string | undefined;
  /** For a scope whose series each stand for one task. */
  task?(target: Subject): TaskTarget;
  /** Counters that mean nothing at this scope. */
  meaningless?(reading: Reading): readonly number[];
}

/** A row of the table of scopes. Flags, docs, completions, `top --by` and the chart's schema come from it. */
export interface ScopeDefinition<Name extends string = string> {
  readonly name: Name;
  /** For the manual: what a series stands for, and its labels. */
  readonly summary: string;
  readonly labels: readonly string[];
  /** For a scope of cgroups whose wait is also given by neighbour: the labels that name the neighbour. */
  readonly neighbourLabels?: readonly string[];
  readonly isDefault?: boolean;
  /** The `<name>.max` setting, or the name of the scope whose setting it shares. Undefined for no limit. */
  readonly budget?: { readonly default: number; readonly help: string } | string;
  /** What the engine must count. Tasks need the host's pid namespace. */
  readonly counts: CountedKind;
  /** Whether `--process.match` chooses its tasks. Any other scope of tasks needs them all. */
  readonly followsProcessMatch?: boolean;
  /** Whether its labels come in part, or wholly, from the Kubernetes API. */
  readonly podNames?: 'used' | 'needed';
  /** Its labels' names in OpenTelemetry's semantic conventions, where they have one. */
  readonly otlpNames?: Readonly<Record<string, string>>;
  /** A row's name in `top`. A scope without it is no choice of `--by`. */
  readonly nameInTop?: (labels: Labels) => string | undefined;
  /** For a scope of cgroups: whether it could have a series for this one. */
  readonly selectsCgroup?: (path: string, selection: Selection) => boolean;
  readonly rule: (context: ScopeContext) => ScopeRule<Target>;
}

/** Keeps each target's labels for as long as the two things that they are made from stay the same. */
export function labelCache<First, Second>(
  make: (first: First, second: Second) => Labels | undefined,
): (target: Target, first: First, second: Second) => Labels | undefined {
  const cache = new WeakMap<Target, { first: First; second: Second; labels: Labels | undefined }>();
  return (target, first, second) => {
    const known = cache.get(target);
    if (known && known.first === first && known.second === second) return known.labels;
    const labels = make(first, second);
    cache.set(target, { first, second, labels });
    return labels;
  };
}
