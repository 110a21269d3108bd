import type { Quantity } from './quantities.js';

/** The fields of `perf_event_attr` that say what is counted. How and where is the engine's business. */
export interface EventAttributes {
  readonly type: number;
  readonly config: bigint;
  readonly config1: bigint;
  readonly config2: bigint;
  readonly config3: bigint;
  readonly excludeUser: boolean;
  readonly excludeKernel: boolean;
  readonly excludeHypervisor: boolean;
  readonly excludeIdle: boolean;
  readonly excludeHost: boolean;
  readonly excludeGuest: boolean;
  readonly pinned: boolean;
  readonly exclusive: boolean;
  readonly preciseIp: number;
  /** The kinds of access that a breakpoint counts. Its address is `config1`, and its length `config2`. */
  readonly breakpointType?: number;
}

/** The two numbers that select an event. */
export type EventCode = Pick<EventAttributes, 'type' | 'config'>;

/**
 * - `software`: counted by the kernel, for any target, never multiplexed (also tracepoints and `msr`).
 * - `core`: takes one of the few counters of a CPU, and can follow a task or a cgroup.
 * - `uncore`: belongs to a socket or a device; it is opened on the CPUs of its `cpumask` and follows no task.
 */
export type PmuKind = 'software' | 'core' | 'uncore';

/** An event as one PMU understands it. */
export interface EventEncoding {
  /** The name in sysfs; `cpu` for a generic hardware event on a host with no PMU. */
  readonly pmu: string;
  readonly kind: PmuKind;
  readonly attributes: EventAttributes;
  /** The only CPUs that it opens on: an uncore PMU's `cpumask`, or one kind of core on a hybrid CPU. */
  readonly cpus: readonly number[] | undefined;
  /** For a generic event on a hybrid CPU: the PMU's own code, to open if the kernel refuses the generic one. */
  readonly sysfsCode?: EventCode | undefined;
  /** The generic code that `attributes` had before `sysfsCode` took its place. */
  readonly genericCode?: EventCode;
}

/** One thing to count. It has several encodings on a hybrid CPU, or when a name matches several PMUs; they add up. */
export interface PerfEvent {
  /** As perf prints it: the user's spelling with its modifiers, or the `name=` term. */
  readonly name: string;
  /** The `name=` term. */
  readonly label: string | undefined;
  /** The kernel's name for it, if it has one in sysfs or tracefs: `energy-pkg`, `sched:sched_switch`. */
  readonly kernelName?: string | undefined;
  readonly encodings: readonly EventEncoding[];
  /** A raw count times `scale` is in `unit`, both as perf shows them: 1e-6 and `msec` for `task-clock`. */
  readonly scale: number;
  readonly unit: string;
  readonly percore: boolean;
  /** Whether a `u`, `k` or `h` modifier chose the modes, which no fall-back may then change. */
  readonly modesChosen: boolean;
  /** Whether a `G` or `H` modifier said if guests count, which no setting or fall-back may then change. */
  readonly guestsChosen?: boolean;
  /** Whether it happens in kernel mode alone, so that counting user mode would read a false 0. */
  readonly kernelOnly: boolean;
  /** Set for a row of the table of quantities, which has no encodings. */
  readonly accounted?: Quantity;
  /** Why it has no encodings on this host. */
  readonly absence?: string;
  /** Set when that is so because the host has no core PMU at all. */
  readonly lacksCorePmu?: true;
}

/** One item of an event list: a `{group}`, or a lone event. */
export interface EventGroup {
  readonly events: readonly PerfEvent[];
  readonly braced: boolean;
  /** The `W` modifier: the events are counted apart if they do not fit together. */
  readonly weak: boolean;
}
