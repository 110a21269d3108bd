import { SKIP_ADVICE } from '../../engine/explain.js';
import type { EngineName } from '../../engine/status.js';
import { readPermissions } from '../../host/permissions.js';
import { isDead, listProcesses, listThreads, readTaskStat, type TaskStat } from '../../host/tasks.js';
import { Sampler } from '../../sampler/sampler.js';
import type { SamplerSettings } from '../../sampler/settings.js';
import type { ScopeTable } from '../../series/scope-table.js';
import { definitionOf } from '../../series/scopes/index.js';
import { matches, type Row } from '../rows.js';
import { isByTask, type View } from '../view.js';
import { Processes } from './processes.js';
import { RowKeeper } from './row-keeper.js';
import { planFor, type Setup } from './setup.js';

/** The first window is short, so that there is something to see at once. */
const FIRST_WINDOW_MS = 200;
/** setTimeout fires at once beyond this. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;
const MOST_DEAD_ROWS = 10_000;

/** What one refresh found. */
export interface Refresh {
  /** Dead ones only in sticky mode. */
  readonly rows: readonly Row[];
  readonly timeMs: number;
  readonly seconds: number;
  readonly engine: EngineName;
  /** False where the kernel refused it. */
  readonly countsKernel: boolean;
}

/** Views with different keys need different counters. */
export function measuringKey({ screen, by, kernel, only, user, showCommandLine }: View): string {
  return JSON.stringify([screen, by, kernel, only, user, only && 'name' in only && showCommandLine]);
}

function taskFilterFor(setup: Setup, view: View, processes: Processes): (stat: TaskStat) => boolean {
  const { uid, root, capabilities } = readPermissions(setup.settings.paths.procfs);
  const seesAll = root || capabilities.perfmon || capabilities.sysAdmin;
  if (!seesAll && (isByTask(view) || definitionOf(view.by).counts === 'processes'))
    setup.journal.add("only this user's tasks are shown", SKIP_ADVICE.forbidden);
  const only = isByTask(view) ? view.only : undefined;
  const owners = [...(seesAll ? [] : [uid]), ...(view.user ? [view.user.uid] : [])];
  return (task) => {
    const identity = processes.of(task);
    return (
      (only === undefined || matches(only, { task, identity }, view)) &&
      owners.every((owner) => owner === identity.uid)
    );
  };
}

/** Counts what one view asks for, and gives its rows window by window. */
export class Meter {
  private dead: Row[] = [];
  private lastMs = performance.now();
  private windows = 0;

  private constructor(
    private readonly sampler: Sampler,
    private readonly keeper: RowKeeper,
    private readonly settings: SamplerSettings,
    private readonly view: View,
  ) {}

  /** Resolves when the first window has begun. */
  static async start(setup: Setup, view: View): Promise<Meter> {
    const { settings: base, journal, kernel } = setup;
    const { plan, warnings, notes } = planFor(setup, view);
    for (const remark of [...warnings, ...notes]) journal.add(remark);
    const processes = new Processes(base.paths.procfs);
    const settings: SamplerSettings = {
      ...base,
      scopes: [view.by],
      retentionMs: 0,
      keepIdleCounters: view.keepIdleCounters,
      taskFilter: taskFilterFor(setup, view, processes),
      budgets: {},
      cgroupMatch: base.cgroupMatch ?? /^\/./,
      kubernetes: definitionOf(view.by).podNames ? base.kubernetes : undefined,
    };
    const sampler = await Sampler.start(plan, settings, journal.log, kernel);
    const keeper = new RowKeeper(plan, view.by, processes, base.paths.procfs);
    const meter = new Meter(sampler, keeper, settings, view);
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
    const { tables, skipped, statuses, timeMs, engine } = await this.sampler.closeWindow();
    this.lastMs = startMs;
    this.windows++;
    const [table] = tables;
    const isShort = isByTask(this.view) && skipped.some(({ scope }) => scope === this.view.by);
    const rows = table ? this.keeper.rowsOf(table, seconds, isShort ? this.uncountedTasks(table) : []) : [];
    this.dead = sticky ? [...this.dead, ...rows.filter(({ dead }) => dead)].slice(-MOST_DEAD_ROWS) : [];
    const countsKernel =
      this.view.kernel && !statuses.some((status) => status.available && status.userModeOnly);
    const alive = rows.filter(({ dead }) => !dead);
    return { rows: alive.concat(this.dead), timeMs, seconds, engine, countsKernel };
  }

  close(): Promise<void> {
    return this.sampler.close();
  }

  /** The sampler says only how many tasks it skips, so finding them takes a walk through /proc. */
  private uncountedTasks({ tasks, ended }: ScopeTable): TaskStat[] {
    const { paths, taskFilter } = this.settings;
    const whole = this.view.by === 'process';
    const counted = new Set(tasks.map((task, row) => (ended[row] ? undefined : task?.tid)));
    return listProcesses(paths.procfs).flatMap((pid) =>
      (whole ? [pid] : listThreads(paths.procfs, pid)).flatMap((tid) => {
        const stat = counted.has(tid) ? undefined : readTaskStat(paths.procfs, pid, whole ? undefined : tid);
        return stat && !isDead(stat, whole) && taskFilter?.(stat) ? stat : [];
      }),
    );
  }
}
