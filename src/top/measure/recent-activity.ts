import type { SampledWait } from '../../engine/reading.js';
import type { Activity, Holder, Party } from '../../findings/activity.js';
import { activityBetween } from '../../findings/from-snapshots.js';
import { readTaskStat } from '../../host/tasks.js';
import type { Snapshot } from '../../sampler/snapshot.js';
import { definitionOf, type Scope } from '../../series/scopes/index.js';
import { remember } from '../../support/memo.js';
import { residenceOf } from '../../workloads/cgroup-layout.js';
import { holdsCgroup, type PodInfo, parentOf, podInfoOf } from '../parent.js';
import type { TopRow } from '../rows.js';

/** Findings cover about this long, or the latest refresh if that is longer. */
const SPAN_MS = 10_000;
/** However short the delay, the snapshots that are kept are this far apart. */
const STEP_MS = 1000;

/** The waits between one snapshot and the next that is kept. */
interface Step {
  readonly start: Snapshot;
  readonly waits: (readonly SampledWait[])[];
}

/** Tells what a row did lately. Nothing is worked out for a row until it is asked about. */
export interface RowActivity {
  /** Over the refresh's own window. */
  latest(row: TopRow): Activity | undefined;
  recent(row: TopRow): Activity | undefined;
}

/** Keeps the snapshots that findings and the BEHIND column are made from. */
export class RecentActivity {
  private steps: Step[] = [];
  private previous: Snapshot | undefined;
  private readonly names = new Map<string, string>();

  constructor(
    private readonly by: Scope,
    private readonly procfs: string,
  ) {}

  add(now: Snapshot): RowActivity {
    const start = this.previous ?? now;
    const waits = now.waits ?? [];
    this.previous = now;
    const last = this.steps.at(-1);
    if (last && start.timeMs - last.start.timeMs < STEP_MS) last.waits.push(waits);
    else if (start !== now) this.steps.push({ start, waits: [waits] });
    this.steps = this.steps.filter(
      (step, at, all) => now.timeMs - step.start.timeMs <= SPAN_MS || at === all.length - 1,
    );
    const [spanStart, spanWaits] = [this.steps[0]?.start ?? now, this.steps.flatMap((step) => step.waits)];
    const podInfo = podInfoOf(now);
    return {
      latest: (row) => this.activityOf(row, [start, now], [waits], podInfo),
      recent: (row) => this.activityOf(row, [spanStart, now], spanWaits, podInfo),
    };
  }

  private activityOf(
    row: TopRow,
    [before, after]: readonly [Snapshot, Snapshot],
    waits: readonly (readonly SampledWait[])[],
    podInfo: PodInfo,
  ): Activity | undefined {
    const activity = row.origin && activityBetween(before, after, row.origin.scope, row.origin.series);
    if (!activity?.measured.waitSeconds || !after.waits) return activity;
    if (!row.task && definitionOf(this.by).counts !== 'cgroups') return activity;
    const parent = parentOf(row, this.by);
    const isOwn = ({ pid, cgroup }: SampledWait['waiter']): boolean =>
      row.task ? pid === row.task.pid : cgroup !== undefined && holdsCgroup(parent, cgroup, podInfo);
    const own = waits.flatMap((some) => some.filter(({ waiter }) => isOwn(waiter)));
    // Samples can come to more than the wait. Those of a thread are its whole process's.
    const scale = Math.min(1e-9, activity.measured.waitSeconds / own.reduce((sum, { ns }) => sum + ns, 0));
    const holders = new Map<string, Holder>();
    let throttledWaitSeconds = 0;
    for (const { holder, ns } of own) {
      if (!holder) throttledWaitSeconds += ns * scale;
      const party = holder && this.partyOf(holder, podInfo);
      if (!party) continue;
      const key = `${party.pid ?? party.pod ?? party.cgroup}`;
      const seconds = (holders.get(key)?.seconds ?? 0) + ns * scale;
      const isSelf = row.task
        ? isOwn(holder)
        : this.by === 'cgroup'
          ? party.cgroup === parent.name
          : isOwn(holder);
      const isSuspect = this.by === 'thread' && (row.task?.threadCount ?? 1) > 1;
      holders.set(key, { ...party, seconds, isSelf, isSuspect });
    }
    const named = Array.from(holders.values(), (each) => ({
      ...each,
      comm: each.pid ? this.nameOf(each.pid) : undefined,
    }));
    return { ...activity, holders: named, throttledWaitSeconds };
  }

  /** A task waits behind processes, and any other row behind pods or cgroups. */
  private partyOf({ pid, cgroup }: SampledWait['waiter'], podInfo: PodInfo): Party | undefined {
    if (pid > 0) return { pid, cgroup };
    if (cgroup === undefined) return undefined;
    const { podUid } = residenceOf(cgroup);
    if (podUid === undefined || this.by === 'cgroup') return { cgroup };
    const info = podInfo(podUid);
    return { pod: info ? `${info.namespace}/${info.pod}` : podUid };
  }

  /** A process that has ended keeps the name that it was last seen with. */
  private nameOf(pid: number): string | undefined {
    const comm = readTaskStat(this.procfs, pid)?.comm;
    return comm === undefined ? this.names.get(`${pid}`) : remember(this.names, `${pid}`, comm);
  }
}
