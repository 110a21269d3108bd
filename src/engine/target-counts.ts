import type { Skipped, SkipReason, TargetKind } from './status.js';

/** The live targets of one kind. */
export interface TargetCount {
  readonly counted: number;
  /** A reason for each that has no counters. */
  readonly skipped: readonly SkipReason[];
}

export function summarizeTargets(byKind: Readonly<Record<TargetKind, TargetCount | undefined>>): {
  targets: Record<TargetKind, number>;
  skipped: Skipped[];
} {
  const counted = (kind: TargetKind): number => byKind[kind]?.counted ?? 0;
  return {
    targets: {
      cpu: counted('cpu'),
      process: counted('process'),
      thread: counted('thread'),
      cgroup: counted('cgroup'),
    },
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
