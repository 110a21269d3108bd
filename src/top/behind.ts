// Who had the CPU while a row waited for one.

import { LEAST_NEIGHBOUR_SHARE, MOST_NEIGHBOURS, neighboursOf } from '../analysis/neighbours.js';
import { deltaOf, secondsOf, type Window } from '../analysis/window.js';
import { percent } from '../support/percent.js';
import type { TopRow } from './rows.js';

/** A wait under this share of the window has too few samples to name anyone. */
const LEAST_WAIT_SHARE = 0.01;

export const NEEDS_BPF =
  'who a row waits behind is not known: that takes the bpf engine, and rows of tasks or of cgroups; run as root, and see "hwc-exporter doctor"';

/** A neighbour as `--behind` prints it. */
export interface Behind {
  /** `self` is the row's own tasks, and `quota` a CPU quota. A `process` without a pid is several of one name. */
  readonly kind: 'process' | 'pod' | 'cgroup' | 'self' | 'quota';
  /** Empty for a process that ended before its name was read. */
  readonly name: string;
  readonly pid?: number | undefined;
  /** Of the row's wait in this window. */
  readonly share: number;
}

/** The largest first. Undefined where it is not known, and empty for a row that hardly waited. */
export function behindOf({ target }: TopRow, window: Window | undefined): Behind[] | undefined {
  const activity = window?.waits && window.activities.find((each) => each.target === target);
  if (!window || !activity) return undefined;
  const wait = deltaOf(window, activity, 'cpu-wait');
  if (wait < secondsOf(window, activity) * LEAST_WAIT_SHARE) return [];
  const neighbours = wait > 0 ? neighboursOf(window, activity) : undefined;
  const holders = neighbours?.holders.map(({ pid, comm, pod, cgroup, amount, isSelf }): Behind => {
    const share = amount / wait;
    if (isSelf) return { kind: 'self', name: 'itself', share };
    if (pid || comm) return { kind: 'process', name: comm ?? '', pid, share };
    return { kind: pod ? 'pod' : 'cgroup', name: pod ?? cgroup ?? '', share };
  });
  return holders
    ?.concat({ kind: 'quota', name: 'a quota', share: (neighbours?.throttledSeconds ?? 0) / wait })
    .filter(({ share }) => share >= LEAST_NEIGHBOUR_SHARE)
    .sort((a, b) => b.share - a.share)
    .slice(0, MOST_NEIGHBOURS);
}

export const nameOfBehind = ({ name, pid }: Behind): string =>
  pid ? (name ? `${name} (${pid})` : `pid ${pid}`) : name;

export function describeBehind(all: readonly Behind[] | undefined): string {
  return all?.map((each) => `${nameOfBehind(each)} ${percent(each.share)}`).join(', ') ?? '?';
}
