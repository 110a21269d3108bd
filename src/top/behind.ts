// Who had the CPU while a row waited for one.

import { LEAST_CULPRIT_SHARE, MOST_CULPRITS } from '../findings/rules.js';
import { percent } from '../support/percent.js';
import type { Refresh } from './measure/meter.js';
import type { TopRow } from './rows.js';

/** A wait under this share of the window has too few samples to name anyone. */
const LEAST_WAIT_SHARE = 0.01;

export const NEEDS_BPF =
  'who a row waits behind is not known: that takes the bpf engine, and rows of tasks or of cgroups; run as root, and see "hwc-exporter doctor"';

export interface Blocker {
  /** `self` is the row's own tasks, and `quota` a CPU quota. */
  readonly kind: 'process' | 'pod' | 'cgroup' | 'self' | 'quota';
  /** Empty for a process that ended before its name was read. */
  readonly name: string;
  readonly pid?: number | undefined;
  /** Of the row's wait in this window. */
  readonly share: number;
}

/** The largest first. Undefined where it is not known, and empty for a row that hardly waited. */
export function blockersOf(row: TopRow, refresh: Refresh | undefined): Blocker[] | undefined {
  const activity = refresh?.tellsNeighbours ? refresh.activity?.latest(row) : undefined;
  const wait = activity?.measured.waitSeconds;
  if (!activity || wait === undefined) return undefined;
  if (wait < activity.seconds * LEAST_WAIT_SHARE) return [];
  const { holders = [], throttledWaitSeconds = 0 } = activity;
  const own = holders.reduce((sum, { seconds, isSelf }) => sum + (isSelf ? seconds : 0), 0);
  const others = holders
    .filter(({ isSelf }) => !isSelf)
    .map(({ pid, comm, pod, cgroup, seconds }): Blocker => {
      const kind = pid ? 'process' : pod ? 'pod' : 'cgroup';
      return { kind, name: (pid ? comm : (pod ?? cgroup)) ?? '', pid, share: seconds / wait };
    });
  const all: Blocker[] = [
    ...others,
    { kind: 'self', name: 'itself', share: own / wait },
    { kind: 'quota', name: 'a quota', share: throttledWaitSeconds / wait },
  ];
  return all
    .filter(({ share }) => share >= LEAST_CULPRIT_SHARE)
    .sort((a, b) => b.share - a.share)
    .slice(0, MOST_CULPRITS);
}

export const nameOfBlocker = ({ name, pid }: Blocker): string =>
  pid ? (name ? `${name} (${pid})` : `pid ${pid}`) : name;

export function describeBlockers(blockers: readonly Blocker[] | undefined): string {
  return blockers?.map((each) => `${nameOfBlocker(each)} ${percent(each.share)}`).join(', ') ?? '?';
}
