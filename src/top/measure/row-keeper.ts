import { isDead, readTaskStat, type TaskStat } from '../../host/tasks.js';
import type { Plan } from '../../plan/plan.js';
import { type Frame, UNDEFINED, UNKNOWN } from '../../screens/frame.js';
import type { ScopeTable, Series } from '../../series/scope-table.js';
import { definitionOf, type Scope } from '../../series/scopes/index.js';
import { ROOT_CGROUP } from '../parent.js';
import type { Identity, TopRow } from '../rows.js';
import type { Processes } from './processes.js';

// The sampler has gauges only for targets that it counts at the end of a window. These frames are for the rest.
const percentOf = (ns: number, seconds: number): number => ns / 1e7 / seconds;

/** The last window of a target that has ended. Its user and system time left /proc with it. */
function finalFrame(
  { cpuTime }: Plan,
  totals: { readonly before: Float64Array | undefined; readonly after: Float64Array },
  task: TaskStat | undefined,
  seconds: number,
): Frame {
  const deltas = totals.after.map((total, counter) => total - (totals.before?.[counter] ?? 0));
  return {
    totals: totals.after,
    deltas,
    seconds,
    cpuPercent: percentOf(deltas[cpuTime] ?? UNKNOWN, seconds),
    userPercent: UNKNOWN,
    systemPercent: UNKNOWN,
    lastCpu: task?.lastCpu ?? UNKNOWN,
    threadCount: task?.threadCount ?? UNKNOWN,
  };
}

/** A task without counters still has the times that /proc keeps, once it has been seen twice. */
function uncountedFrame(plan: Plan, before: TaskStat | undefined, after: TaskStat, seconds: number): Frame {
  const unknown = new Float64Array(plan.counters.length).fill(UNKNOWN);
  const userPercent = percentOf(after.userNs - (before?.userNs ?? UNKNOWN), seconds);
  const systemPercent = percentOf(after.systemNs - (before?.systemNs ?? UNKNOWN), seconds);
  return {
    totals: unknown,
    deltas: unknown,
    seconds,
    cpuPercent: userPercent + systemPercent,
    userPercent,
    systemPercent,
    lastCpu: after.lastCpu,
    threadCount: after.threadCount,
  };
}

const taskKey = ({ tid, startTime }: TaskStat): string => `${tid}@${startTime}`;

/** Turns each window's table into rows. The plan's gauges are the columns, then CPU_TOT, then any that are not shown. */
export class RowKeeper {
  private readonly subjects = new WeakMap<Series, Pick<TopRow, 'key' | 'identity'>>();
  /** Most rows are idle. One that has not changed stays the same object, so that its text can be kept. */
  private liveRows: readonly (TopRow | undefined)[] = [];
  private previous: ScopeTable | undefined;
  private previousRowOf: Map<Series, number> | undefined;
  private uncounted = new Map<string, TaskStat>();

  constructor(
    private readonly plan: Plan,
    private readonly columns: number,
    private readonly by: Scope,
    private readonly processes: Processes,
    private readonly procfs: string,
  ) {}

  /** What has ended is in one result, as a dead row. `uncounted` are the wanted tasks that have no counters. */
  rowsOf(table: ScopeTable, seconds: number, uncounted: readonly TaskStat[]): TopRow[] {
    const rows = this.rowsInTable(table, seconds);
    for (const stat of uncounted) {
      const key = taskKey(stat);
      const frame = uncountedFrame(this.plan, this.uncounted.get(key), stat, seconds);
      rows.push({ key, identity: this.processes.of(stat), task: stat, ...this.evaluate(frame), dead: false });
    }
    this.uncounted = new Map(uncounted.map((stat) => [taskKey(stat), stat]));
    this.previous = table;
    this.previousRowOf = undefined;
    return rows;
  }

  /** The root cgroup, with all below it, is the host. It can have no quota. */
  rootRow(host: ScopeTable | undefined): TopRow[] {
    const [series] = host?.series ?? [];
    if (!host || !series) return [];
    const { gauges, counters } = this.plan;
    const isOfQuota = (counter: number): boolean => counters[counter]?.event?.accounted?.quota !== undefined;
    const identity = { name: ROOT_CGROUP, commandLine: ROOT_CGROUP, user: '' };
    const row = this.liveRow(host, 0, series);
    const values = row.values.map((value, at) => (gauges[at]?.counters.some(isOfQuota) ? UNDEFINED : value));
    return [{ ...row, key: ROOT_CGROUP, identity, values }];
  }

  private rowsInTable(table: ScopeTable, seconds: number): TopRow[] {
    const rows: TopRow[] = [];
    const earlier = this.liveRows;
    const liveRows = new Array<TopRow | undefined>(table.series.length).fill(undefined);
    // Rows keep their order, and new ones come last, so one pass pairs them.
    for (let at = 0, earlierAt = 0; at < table.series.length; at++, earlierAt++) {
      const series = table.series[at];
      if (!series) continue;
      while (earlierAt < earlier.length && this.previous?.series[earlierAt] !== series) earlierAt++;
      const known = earlier[earlierAt];
      if (!table.ended[at])
        liveRows[at] = known && this.isAsBefore(known, table, at) ? known : this.liveRow(table, at, series);
      const row = liveRows[at] ?? this.finalRow(table, at, series, seconds);
      if (row) rows.push(row);
    }
    this.liveRows = liveRows;
    return rows;
  }

  private isAsBefore({ task, values, cpuPercent, coverage }: TopRow, table: ScopeTable, at: number): boolean {
    const start = at * this.plan.gauges.length;
    for (let column = 0; column < values.length; column++)
      if (!Object.is(values[column], table.gauges[start + column])) return false;
    return (
      task === table.tasks[at] &&
      Object.is(cpuPercent, table.gauges[start + this.columns]) &&
      Object.is(coverage, table.coverage[at])
    );
  }

  private liveRow({ scope, tasks, gauges, coverage }: ScopeTable, at: number, series: Series): TopRow {
    const start = at * this.plan.gauges.length;
    const { key, identity } = this.subjectOf(series, tasks[at]);
    const values: number[] = [];
    for (let column = 0; column < this.columns; column++) values.push(gauges[start + column] ?? UNKNOWN);
    return {
      key,
      identity,
      task: tasks[at],
      values,
      cpuPercent: gauges[start + this.columns] ?? UNKNOWN,
      coverage: coverage[at] ?? Number.NaN,
      origin: { scope, series },
      dead: false,
    };
  }

  private finalRow(table: ScopeTable, at: number, series: Series, seconds: number): TopRow | undefined {
    const task = table.tasks[at];
    // A series also ends when its task takes another name, or loses its descriptors.
    if (task && this.isAlive(task)) return undefined;
    const width = this.plan.counters.length;
    const totalsAt = (source: ScopeTable | undefined, row: number | undefined): Float64Array | undefined =>
      row === undefined ? undefined : source?.totals.subarray(row * width, (row + 1) * width);
    this.previousRowOf ??= new Map(this.previous?.series.map((each, row) => [each, row]));
    const before = totalsAt(this.previous, this.previousRowOf.get(series));
    const after = table.totals.subarray(at * width, (at + 1) * width);
    const frame = finalFrame(this.plan, { before, after }, task, seconds);
    const origin = { scope: this.by, series };
    return { ...this.subjectOf(series, task), task, ...this.evaluate(frame), origin, dead: true };
  }

  private isAlive({ pid, tid, startTime }: TaskStat): boolean {
    const isProcess = this.by === 'process';
    const stat = readTaskStat(this.procfs, pid, isProcess ? undefined : tid);
    return stat?.startTime === startTime && !isDead(stat, isProcess);
  }

  private evaluate(frame: Frame): Pick<TopRow, 'values' | 'cpuPercent' | 'coverage'> {
    const values = this.plan.gauges.map((gauge) => gauge.evaluate({ ...frame, scope: this.by }));
    return { values: values.slice(0, this.columns), cpuPercent: frame.cpuPercent, coverage: Number.NaN };
  }

  private subjectOf(series: Series, task: TaskStat | undefined): Pick<TopRow, 'key' | 'identity'> {
    const known = this.subjects.get(series);
    if (known) return known;
    const name = definitionOf(this.by).nameInTop?.(series.labels) ?? '';
    const identity: Identity = task ? this.processes.of(task) : { name, commandLine: name, user: '' };
    const subject = { key: task ? taskKey(task) : JSON.stringify(series.labels), identity };
    this.subjects.set(series, subject);
    return subject;
  }
}
