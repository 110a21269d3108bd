import type { EngineHealth, SkipReason, TargetKind } from './status.js';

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
