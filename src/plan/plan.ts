import type { CacheLevel } from '../events/cache-level.js';
import type { PerfEvent } from '../events/event.js';
import type { Quantity } from '../events/quantities.js';
import type { Evaluator } from '../screens/frame.js';
import type { Presentation } from '../screens/screen.js';

/** What the metric of a counter or a gauge is called and means. */
export interface MetricDescription {
  /** What follows `hwc_<scope>_`, without `_total`: `cycles`, `cpu_seconds`, `ipc`. Unique in a plan. */
  readonly name: string;
  readonly help: string;
  /** The base unit that ends `name` (`seconds`, `bytes`, `joules`, `hertz`, `ratio`), or ''. */
  readonly unit: string;
}

export interface Counter {
  /** Equal for counters that count the same thing, in this plan or another. */
  readonly key: string;
  /** perf's name for it, as logs and `hwc_event_available` give it. */
  readonly name: string;
  /** Undefined for user and system time, which come from the kernel's accounting. */
  readonly event: PerfEvent | undefined;
  /** Undefined for a counter that only feeds expressions. */
  readonly metric: MetricDescription | undefined;
  /** A raw count times this is in the metric's unit. */
  readonly scale: number;
  /** Only for `cache-references` and `cache-misses`: the cache that they count on this CPU. */
  readonly cacheLevel?: CacheLevel | undefined;
}

/** A column of a screen, ready to evaluate. */
export interface Gauge {
  readonly screen: string;
  readonly metric: MetricDescription;
  /** The indices of the counters that it reads. */
  readonly counters: readonly number[];
  readonly evaluate: Evaluator;
  /** If false, every window in which nothing was counted gives the same value, so one evaluation serves them all. */
  readonly dependsOnWindowLength: boolean;
  readonly shown?: Presentation | undefined;
  /** 1 when the value is past its threshold, 0 when not. */
  readonly exceeds?: Evaluator | undefined;
}

/** Counters that should be on the PMU at the same moments. */
export interface Bundle {
  /** Counter indices, the leader first. */
  readonly counters: readonly number[];
  /** A user's `{group}` is all or nothing; the operands of a ratio are split up if they do not fit. */
  readonly strict: boolean;
}

/** All that is to be measured, whatever the engine and the targets. An event appears once, unless a cAdvisor file gives it a second name. */
export interface Plan {
  readonly counters: readonly Counter[];
  /** The most important first. */
  readonly bundles: readonly Bundle[];
  /** Screen by screen, in the order of the columns. */
  readonly gauges: readonly Gauge[];
  /** The index of `task-clock`, which every plan has. These three count nanoseconds. */
  readonly cpuTime: number;
  /** Planned only when an expression reads CPU_USER or CPU_SYS, because they cost a file read per target. */
  readonly userTime: number | undefined;
  readonly systemTime: number | undefined;
  /** The index of `cpu-wait`, when planned: nanoseconds runnable but not running, throttled ones included. */
  readonly waitTime?: number | undefined;
  /** The first counters of these two generic events, which stay on the PMU while others take turns. */
  readonly cycles?: number | undefined;
  readonly instructions?: number | undefined;
}

/** The rows of the table of quantities that a plan has, each with its counter's index. */
export function quantitiesIn({ counters }: Pick<Plan, 'counters'>): (Quantity & { counter: number })[] {
  return counters.flatMap(({ event }, counter) => (event?.accounted ? { ...event.accounted, counter } : []));
}
