// Where top's windows come from: this host's counters, or a running exporter.
import type { Labels, Reason, Scope, Task, Window } from '../analysis/window.js';
import type { Plan } from '../plan/plan.js';
import type { Log } from '../support/log.js';

/** What a task is called. Asking may read /proc. */
export interface Identity {
  /** Its process's. */
  readonly name: string;
  readonly commandLine: string;
  readonly user: string;
  /** NaN if it is not known. */
  readonly uid: number;
}

export interface Machine {
  readonly uptimeSeconds: number;
  readonly loadAverages: readonly number[];
  /** The online CPUs, with their times since boot. */
  readonly cpus: readonly Readonly<Record<'id' | 'socket' | 'userNs' | 'systemNs' | 'idleNs', number>>[];
}

export interface WindowRequest {
  readonly plan: Plan;
  /** Rows by cgroup come with the host's, which stands for the root. */
  readonly scope: Scope;
  readonly tellsNeighbours: boolean;
  readonly keepIdleCounters: boolean;
  /** Chooses the tasks, unless all are wanted. `place` gives one's pid and parents. */
  readonly selects: ((task: Task, identity: Identity, place: () => Labels) => boolean) | undefined;
  readonly log: Log;
}

/** Each window has the gauges of the request's plan. */
export interface WindowFeed {
  /** How long until the next window, if they are to be about this long. */
  remainingMs(delayMs: number): number;
  /** Undefined if none has closed since the last. */
  next(): Promise<Window | undefined>;
  identityOf(task: Task, parents: Labels): Identity;
  close(): Promise<void>;
}

export interface SignalTarget {
  readonly pid: number;
  /** Known when the process was on the screen. */
  readonly startTime: number | undefined;
}

export interface WindowSource {
  /** A running exporter's host and address. Undefined for this host. */
  readonly name: string | undefined;
  /** Throws a HostError or a UsageError if it cannot give such windows. */
  open(request: WindowRequest): Promise<WindowFeed>;
  /** By counter, why it cannot be counted. It starts no counting. */
  refusalsOf(plan: Plan): (Reason | undefined)[];
  machine(): Machine;
  /** Returns a sentence that says what happened. */
  sendSignal(target: SignalTarget, signal: number): string;
}
