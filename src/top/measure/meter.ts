import { SKIP_ADVICE } from '../../engine/probe/explain.js';
import type { EngineName } from '../../engine/status.js';
import { readPermissions } from '../../host/permissions.js';
import { taskCgroupReader } from '../../host/task-cgroups.js';
import { isDead, listProcesses, listThreads, readTaskStat, type TaskStat } from '../../host/tasks.js';
import { Sampler } from '../../sampler/sampler.js';
import type { SamplerSettings } from '../../sampler/settings.js';
import type { Snapshot } from '../../sampler/snapshot.js';
import type { ScopeTable } from '../../series/scope-table.js';
import { definitionOf } from '../../series/scopes/index.js';
import { matchText } from '../../support/linear-pattern.js';
import { holdsCgroup, holdsRow, podInfoOf, ROOT_CGROUP } from '../parent.js';
import { matches, type TopRow } from '../rows.js';
import { screenOf } from '../screen-list.js';
import { isByTask, type Parent, type View } from '../view.js';
import { Processes } from './processes.js';
import { RecentActivity, type RowActivity } from './recent-activity.js';
import { RowKeeper } from './row-keeper.js';
import { type Extras, planFor, type Setup } from './setup.js';

/** The bpf engine gives the cgroup, even of a task that has ended. */
type TaskFilter = (stat: TaskStat, cgroup?: string) => boolean;

function childrenOf(parent: Parent | undefined, { settings }: Setup, processes: Processes): TaskFilter {
  if (!parent) return () => true;
  if (parent.by === 'process') return ({ pid }) => `${pid}` === parent.labels.pid;
  if (parent.by === 'user') return (task) => processes.of(task).user === parent.labels.user;
  // The two engines use different trees only where that of the perf engine is empty.
  const cgroupOf = taskCgroupReader(settings.paths, 'bpf');
  return ({ pid }, cgroup = cgroupOf(pid)) => cgroup !== undefined && holdsCgroup(parent, cgroup);
}

/** Chooses the tasks that a view counts. */
function taskFilterFor(setup: Setup, view: View, processes: Processes): TaskFilter {
  const { uid, root, capabilities } = readPermissions(setup.settings.paths.procfs);
  const seesAll = root || capabilities.perfmon || capabilities.sysAdmin;
  if (!seesAll && (isByTask(view) || definitionOf(view.by).counts === 'processes'))
    setup.journal.add("only this user's tasks are shown", SKIP_ADVICE.forbidden);
  const only = isByTask(view) ? view.only : undefined;
  const owners = [...(seesAll ? [] : [uid]), ...(view.user ? [view.user.uid] : [])];
  const isChild = childrenOf(isByTask(view) ? view.within : undefined, setup, processes);
  return (task, cgroup) => {
    const identity = processes.of(task);
    return (
      isChild(task, cgroup) &&
      (only === undefined || matches(only, { task, identity }, view)) &&
      owners.every((owner) => owner === identity.uid)
    );
  };
}

/** The first window is short, so that there is something to see at once. */
const FIRST_WINDOW_MS = 200;
/** setTimeout fires at once beyond this. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;
const MOST_DEAD_ROWS = 10_000;

/** What one refresh found. */
export interface Refresh {
  /** Dead ones only in sticky mode. */
  readonly rows: readonly TopRow[];
  /** What ended in this window, sticky or not. */
  readonly ended: readonly TopRow[];
  readonly timeMs: number;
  readonly seconds: number;
  readonly engine: EngineName;
  /** False where the kernel refused it. */
  readonly countsKernel: boolean;
  /** Undefined unless the meter counts extras. */
  readonly activity?: RowActivity | undefined;
  /** Whether it is known who had the CPU while a row waited. */
  readonly tellsNeighbours?: boolean;
}

/** Views with different keys need different counters. */
export function measuringKey({ screen, by, within, kernel, only, user, showCommandLine }: View): string {
  return JSON.stringify([screen, by, within, kernel, only, user, only && 'name' in only && showCommandLine]);
}

function settingsFor({ settings: base }: Setup, view: View, extras: Extras): SamplerSettings {
  const { counts, podNames } = definitionOf(view.by);
  // Cgroups hold only a part of the host's tasks. The rest are in the root, which has no counters of its own.
  const hasRoot =
    view.by === 'cgroup' && (!base.cgroupMatch || matchText(base.cgroupMatch, ROOT_CGROUP) !== null);
  const neighbours = isByTask(view) ? 'processes' : counts === 'cgroups' ? 'cgroups' : undefined;
  return {
    ...base,
    scopes: hasRoot ? [view.by, 'host'] : [view.by],
    retentionMs: 0,
    scrapeIntervalMs: 0,
    keepIdleCounters: view.keepIdleCounters,
    budgets: {},
    cgroupMatch: base.cgroupMatch ?? /^\/./,
    kubernetes: podNames ? base.kubernetes : undefined,
    neighbours: extras === 'none' ? undefined : neighbours,
    neighboursMax: 0,
  };
}

/** Counts what one view asks for, and gives its rows window by window. */
export class Meter {
  private dead: TopRow[] = [];
  private lastMs = performance.now();
  private windows = 0;

  private constructor(
    private readonly sampler: Sampler,
    private readonly keeper: RowKeeper,
    private readonly recent: RecentActivity | undefined,
    private readonly settings: SamplerSettings,
    private readonly view: View,
  ) {}

  /** Resolves when the first window has begun. */
  static async start(setup: Setup, view: View, extras: Extras = 'none'): Promise<Meter> {
    const { journal, kernel, screens } = setup;
    const { procfs } = setup.settings.paths;
    const { plan, warnings, notes } = planFor(setup, view, extras);
    for (const remark of [...warnings, ...notes]) journal.add(remark);
    const processes = new Processes(procfs);
    const settings = {
      ...settingsFor(setup, view, extras),
      taskFilter: taskFilterFor(setup, view, processes),
    };
    const sampler = await Sampler.start(plan, settings, journal.log, kernel);
    const keeper = new RowKeeper(plan, screenOf(screens, view).columns.length, view.by, processes, procfs);
    const recent = extras === 'none' ? undefined : new RecentActivity(view.by, procfs);
    const meter = new Meter(sampler, keeper, recent, settings, view);
    await meter.read(false);
    return meter;
  }

  /** How long until the open window has lasted for this delay. */
  remainingMs(delaySeconds: number): number {
    const windowMs = Math.min(delaySeconds * 1000, this.windows > 1 ? LONGEST_TIMER_MS : FIRST_WINDOW_MS);
    return Math.max(0, this.lastMs + windowMs - performance.now());
  }

  async read(sticky: boolean): Promise<Refresh> {
    const startMs = performance.now();
    const seconds = (startMs - this.lastMs) / 1000;
    const snapshot = await this.sampler.closeWindow();
    const { tables, skipped, statuses, timeMs, engine } = snapshot;
    this.lastMs = startMs;
    this.windows++;
    const [table, host] = tables;
    const isShort = isByTask(this.view) && skipped.some(({ scope }) => scope === this.view.by);
    const all = table ? this.keeper.rowsOf(table, seconds, isShort ? this.uncountedTasks(table) : []) : [];
    const rows = this.keeper.rootRow(host).concat(this.thoseWithin(all, snapshot));
    const ended = rows.filter(({ dead }) => dead);
    this.dead = sticky ? [...this.dead, ...ended].slice(-MOST_DEAD_ROWS) : [];
    const countsKernel =
      this.view.kernel && !statuses.some((status) => status.available && status.userModeOnly);
    const alive = rows.filter(({ dead }) => !dead);
    const extras = { activity: this.recent?.add(snapshot), tellsNeighbours: snapshot.waits !== undefined };
    return { rows: alive.concat(this.dead), ended, timeMs, seconds, engine, countsKernel, ...extras };
  }

  close(): Promise<void> {
    return this.sampler.close();
  }

  /** Tasks are chosen before they are counted, and other rows only here. */
  private thoseWithin(rows: TopRow[], snapshot: Snapshot): TopRow[] {
    const { within } = this.view;
    if (!within || isByTask(this.view)) return rows;
    const podInfo = podInfoOf(snapshot);
    return rows.filter(({ origin }) => origin && holdsRow(within, origin.series.labels, podInfo));
  }

  /** The sampler says only how many tasks it skips, so finding them takes a walk through /proc. */
  private uncountedTasks({ tasks, ended }: ScopeTable): TaskStat[] {
    const { paths, taskFilter } = this.settings;
    const isProcess = this.view.by === 'process';
    const counted = new Set(tasks.map((task, row) => (ended[row] ? undefined : task?.tid)));
    return listProcesses(paths.procfs).flatMap((pid) =>
      (isProcess ? [pid] : listThreads(paths.procfs, pid)).flatMap((tid) => {
        const stat = counted.has(tid)
          ? undefined
          : readTaskStat(paths.procfs, pid, isProcess ? undefined : tid);
        return stat && !isDead(stat, isProcess) && taskFilter?.(stat) ? stat : [];
      }),
    );
  }
}
