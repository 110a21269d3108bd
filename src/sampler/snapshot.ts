import type { UnknownTime } from '../engine/probe/unknown-times.js';
import type { SampledWait } from '../engine/reading.js';
import type { CounterStatus, EngineHealth, EngineName, Skipped } from '../engine/status.js';
import type { Plan } from '../plan/plan.js';
import type { ScopeTable } from '../series/scope-table.js';
import type { Labels } from '../workloads/labels.js';

/** A metric about workloads that is made of no counter, such as `hwc_pod_info`. */
export interface WorkloadMetric {
  readonly name: string;
  readonly kind: 'counter' | 'gauge';
  readonly help: string;
  readonly samples: readonly { readonly labels: Labels; readonly value: number }[];
}

/** Everything known at one read. It never changes afterwards. */
export interface Snapshot {
  readonly plan: Plan;
  readonly engine: EngineName;
  readonly timeMs: number;
  /** The same moment on the clock of `performance.now()`. */
  readonly monotonicMs: number;
  readonly readSeconds: number;
  /** For how long reloads have kept counters closed, since the start. */
  readonly reloadGapSeconds?: number;
  /** By counter index. */
  readonly statuses: readonly CounterStatus[];
  /** When a reload added each counter that the first plan lacked, by its key, in milliseconds since the epoch. */
  readonly addedMs?: ReadonlyMap<string, number>;
  readonly unknownTimes?: readonly UnknownTime[];
  readonly tables: readonly ScopeTable[];
  /** Who waited for whom since the window began. Undefined when the engine cannot tell, or was not asked. */
  readonly waits?: readonly SampledWait[] | undefined;
  readonly health: EngineHealth;
  /** What the engine skipped, and what the series budgets did. */
  readonly skipped: readonly Skipped[];
  readonly workloadMetrics: readonly WorkloadMetric[];
}
