// Where counters are opened, and where their reads go.
import type { TargetKind } from '../status.js';
import type { Counts } from './counts.js';
import type { OpenTarget } from './group.js';

/**
 * A running task is counted at once by its CPU, by each counted cgroup above it, by its process and by its
 * thread. Each of these layers needs hardware counters of its own. A cgroup's layer has its depth.
 */
export type Layer = Exclude<TargetKind, 'cgroup'> | `cgroup ${number}`;

export interface LayerTarget extends OpenTarget {
  readonly layer: Layer;
}

/** Where reads go. Several sets may share one: the threads of a process, the CPUs of a cgroup. */
export interface DeltaSink {
  readonly delta: Counts;
  /** Set by a read that changed `delta`. */
  changed: boolean;
}
