export type UnavailableReason =
  | 'no_pmu'
  | 'unsupported'
  | 'forbidden'
  | 'needs_kernel_mode'
  | 'group_too_large'
  | 'not_scheduled'
  | 'muted'
  | 'implausible'
  | 'error';

/** Whether a counter of the plan can be counted here. */
export type CounterStatus =
  // `hostOnly` is set when the kernel refused to count inside guests.
  | { readonly available: true; readonly userModeOnly: boolean; readonly hostOnly?: true }
  | {
      readonly available: false;
      readonly reason: UnavailableReason;
      readonly cause: string;
      readonly remedy: string;
    };

export type EngineName = 'perf' | 'bpf';
export type TargetKind = 'cpu' | 'process' | 'thread' | 'cgroup';
export type SkipReason = 'descriptors' | 'forbidden' | 'error' | 'not_scheduled' | 'series_budget';

/** How many live targets of a kind or scope go without counters, or without a series of their own, and why. */
export interface Skipped {
  readonly scope: string;
  readonly reason: SkipReason;
  readonly targets: number;
}

/** How the events share one PMU, as of its latest measurement. */
export interface PmuStatus {
  readonly pmu: string;
  /** General-purpose counters that no other program holds. Undefined for an uncore PMU. */
  readonly freeCounters: number | undefined;
  /** How many of those are left to other programs. */
  readonly reserved: number;
  /** The turns in a round: 1 when all events fit at once. */
  readonly turns: number;
}

export type OverflowKind = 'slices' | 'cgroup_events' | 'tasks' | 'waits';

export interface EngineHealth {
  readonly descriptors: number;
  readonly descriptorBudget: number;
  /** Targets being counted now. */
  readonly targets: Readonly<Record<TargetKind, number>>;
  readonly skipped: readonly Skipped[];
  /** Failures since the start. */
  readonly errors: Readonly<Record<'open' | 'read', number>>;
  /** Idle tasks and cgroups whose descriptors went to busy ones, since the start. */
  readonly evictions: number;
  /** What found a map of the bpf engine full, since the start. */
  readonly overflows?: Readonly<Record<OverflowKind, number>>;
  /** Context switches that the kernel did not report to the bpf engine, since the start. */
  readonly missedSwitches?: number;
  /** The shares of the busiest CPU that the switch hook has lately taken: in all, and for hardware reads. */
  readonly overhead?: { readonly hook: number; readonly reads: number } | undefined;
  readonly pmus?: readonly PmuStatus[];
}

/** The live targets of one kind. */
export interface TargetCount {
  readonly counted: number;
  /** A reason for each that has no counters. */
  readonly skipped: readonly SkipReason[];
}

type Summary = Pick<EngineHealth, 'targets' | 'skipped'>;

export function summarizeTargets(byKind: Readonly<Record<TargetKind, TargetCount | undefined>>): Summary {
  const size = (kind: TargetKind): number => byKind[kind]?.counted ?? 0;
  return {
    targets: { cpu: size('cpu'), process: size('process'), thread: size('thread'), cgroup: size('cgroup') },
    skipped: (['cpu', 'process', 'thread', 'cgroup'] as const).flatMap((scope) => {
      const reasons = byKind[scope]?.skipped ?? [];
      return Array.from(new Set(reasons), (reason) => ({
        scope,
        reason,
        targets: reasons.filter((each) => each === reason).length,
      }));
    }),
  };
}
