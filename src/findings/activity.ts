import type { Scope } from '../series/scopes/index.js';
import type { Labels } from '../workloads/labels.js';

/** Whose activity it is. The labels are those of the scope's series. */
export interface Subject {
  readonly scope: Scope;
  readonly labels: Labels;
  /** For a command that was started to be measured, and has no pid afterwards. */
  readonly command?: readonly string[] | undefined;
}

/** What the rules can read, with the name by which a missing one is reported. */
export const QUANTITIES = {
  cpuSeconds: 'CPU time',
  waitSeconds: 'cpu-wait',
  throttledSeconds: 'cpu-throttled',
  userSeconds: 'user time',
  systemSeconds: 'system time',
  /** Of the time that its CPUs wanted to run, the share that the hypervisor withheld. */
  stealRatio: 'steal time',
  faults: 'page-faults',
  majorFaults: 'major-faults',
  migrations: 'cpu-migrations',
  switches: 'context-switches',
  cycles: 'cycles',
  instructions: 'instructions',
  /** Of the last-level cache. */
  cacheMisses: 'cache-misses',
  branchMisses: 'branch-misses',
  ratedHertz: "the CPU's rated clock",
  // Top-down's shares of pipeline slots.
  frontendBound: 'top-down',
  badSpeculation: 'top-down',
  backendBound: 'top-down',
  memoryBound: 'top-down',
} as const;

export type Quantity = keyof typeof QUANTITIES;

export interface Reason {
  readonly cause: string;
  /** Empty when there is none. */
  readonly remedy: string;
}

/** A process, a cgroup or a pod, with as much of its identity as is known. */
export interface Party {
  readonly comm?: string | undefined;
  readonly pid?: number | undefined;
  readonly cgroup?: string | undefined;
  /** As `namespace/name`. */
  readonly pod?: string | undefined;
}

/** Who had the CPU while the subject waited. */
export interface Holder extends Party {
  readonly seconds: number;
  /** Whether it is the subject, or a part of it. */
  readonly isSelf?: boolean;
  /** Whether it was only seen to run on the same CPUs, and not while the subject waited. */
  readonly isSuspect?: boolean;
}

/** Another user of the subject's core or last-level cache. */
export interface CacheUser extends Party {
  readonly misses: number;
}

/** What one target did over a span. */
export interface Activity {
  readonly subject: Subject;
  readonly seconds: number;
  /** For the host: how many CPUs it has. Its time is the span on each. */
  readonly cpus?: number | undefined;
  /** A quantity that is absent, or not finite, is unknown. */
  readonly measured: Readonly<Partial<Record<Quantity, number>>>;
  /** Why a quantity is unknown. */
  readonly reasons?: Readonly<Partial<Record<Quantity, Reason>>>;
  /** Undefined when nothing tells who had the CPU. */
  readonly holders?: readonly Holder[] | undefined;
  /** The part of the wait in which a quota held it, where samples tell. */
  readonly throttledWaitSeconds?: number | undefined;
  /** The most threads that it had. */
  readonly threads?: number | undefined;
  readonly cacheUsers?: readonly CacheUser[] | undefined;
  /** The event that counted `cacheMisses`, as perf spells it. */
  readonly missEvent?: string | undefined;
  /** The file that sets the quota which held it. */
  readonly quotaFile?: string | undefined;
}

/** NaN when it is unknown. */
export function amountOf({ measured }: Activity, quantity: Quantity): number {
  const amount = measured[quantity];
  return amount !== undefined && Number.isFinite(amount) ? amount : Number.NaN;
}
