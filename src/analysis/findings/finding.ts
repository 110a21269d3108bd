import type { Party } from '../neighbours.js';
import type { Reason } from '../window.js';
import type { ThreadBlock } from './threads.js';

/** Each kind of finding: its title, and its name in a list of what was not measured. */
export const KINDS = {
  cpu_contention: { title: 'Waiting for a CPU', topic: 'waiting for a CPU' },
  cpu_throttled: { title: 'Held by a CPU quota', topic: 'CPU quotas' },
  cpu_steal: { title: 'Stolen by the hypervisor', topic: 'steal time' },
  io_wait: { title: 'Waiting for storage', topic: 'storage' },
  memory_pressure: { title: 'Short of memory', topic: 'memory pressure' },
  kernel_wait: { title: 'Blocked in the kernel', topic: 'waits in the kernel' },
  lock_contention: { title: 'Waiting for a lock', topic: 'locks' },
  socket_wait: { title: 'Waiting for a peer', topic: 'sockets' },
  cpu_bound: { title: 'A saturated thread', topic: 'saturated threads' },
  major_faults: { title: 'Paging from disk', topic: 'major faults' },
  asleep: { title: 'Mostly asleep', topic: 'sleep' },
  page_faults: { title: 'Page faults', topic: 'page faults' },
  kernel_time: { title: 'In the kernel', topic: 'kernel time' },
  migrations: { title: 'Moving between CPUs', topic: 'migrations' },
  memory_bound: { title: 'Memory-bound', topic: 'memory stalls' },
  frontend_bound: { title: 'Front-end-bound', topic: 'front-end stalls' },
  branch_mispredicts: { title: 'Mispredicting branches', topic: 'mispredictions' },
  low_ipc: { title: 'Running slowly', topic: 'IPC' },
  slow_clock: { title: 'On a slow clock', topic: 'clock rate' },
} as const;

export type Kind = keyof typeof KINDS;

export interface Culprit extends Party {
  /** Its part of the finding, from 0 to 1. */
  readonly share: number;
  /** A suspect was in a position to cause the finding, but was not seen to. */
  readonly isSuspect: boolean;
  readonly isSelf: boolean;
}

/** The texts are safe for a terminal. A culprit's fields are as they were found. */
export interface Finding {
  readonly kind: Kind;
  readonly title: string;
  /** Of the target's time: the span, or its threads' CPU time and known waits where those come to more. */
  readonly share: number;
  /** Whether the share is a bound or rests on a typical cost, and is not measured time. */
  readonly isEstimate: boolean;
  readonly sentence: string;
  readonly evidence: string;
  /** The evidence as numbers, by the names of the signals. */
  readonly figures: Readonly<Record<string, number>>;
  readonly culprits: readonly Culprit[];
  /** A shell command that goes a step further. */
  readonly next: string;
  /** The program that would go further, if it is not installed. */
  readonly lacking?: string | undefined;
  /** Where most of its time was, for a finding about a wait whose threads were sampled. */
  readonly where?: ThreadBlock | undefined;
}

/** The kinds that could not be judged, or not fully, for one cause. */
export interface Unknown extends Reason {
  readonly kinds: readonly Kind[];
  readonly what: string;
}

export interface Diagnosis {
  /** The largest first, but sleep last. */
  readonly findings: readonly Finding[];
  readonly unknown: readonly Unknown[];
  /** What is said if there is no finding. */
  readonly calm: string;
  /** What is said of sleep that is no finding. */
  readonly sleep?: string | undefined;
}
