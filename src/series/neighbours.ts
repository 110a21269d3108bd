import type { SampledWait } from '../engine/reading.js';
import { keyOf, type Labels } from '../workloads/labels.js';
import { addActivity, admit, type RecentCpuTime } from './admission.js';
import type { Series, SeriesRow, WaitsByNeighbour } from './scope-table.js';
import { OTHER } from './scopes/definition.js';

/** A series gets neighbours once it has waited for this share of the time between two reads, and this long. */
const LEAST_WAIT_SHARE = 0.01;
const LEAST_WAIT_NS = 5e6;
/** A neighbour needs this share of the wait to get a series, so that passing kernel threads get none. */
const LEAST_NEIGHBOUR_SHARE = 0.02;
/** A neighbour keeps its series for at least this long after it was last in the way. */
const LEAST_RETENTION_MS = 60_000;

export interface NeighbourLimits {
  /** The most live neighbours of one series. As many again may have ended. */
  readonly neighboursMax?: number;
  readonly retentionMs: number;
}

interface Neighbour extends RecentCpuTime {
  readonly by: Labels;
  /** One of its cgroups, by which it is named again after a reload. */
  readonly path: string;
  series: Series | undefined;
  totalNs: number;
  /** What it gains at this read. */
  pendingNs: number;
  isDisplaced: boolean;
}

interface Name {
  readonly by: Labels | undefined;
  readonly key: string;
}

interface Waiter {
  readonly other: Neighbour;
  readonly named: Map<string, Neighbour>;
}

/** One series' wait since the previous read, and in all. */
interface PendingWait {
  readonly samples: SampledWait[];
  waitNs: number;
  totalNs: number;
}

function newNeighbour(by: Labels, path: string, nowMs: number): Neighbour {
  return {
    by,
    path,
    series: undefined,
    totalNs: 0,
    pendingNs: 0,
    activityNs: 0,
    activityMs: nowMs,
    isDisplaced: false,
  };
}

const isLive = ({ series, isDisplaced }: Neighbour): boolean => series !== undefined && !isDisplaced;

function seriesOf(
  { series: { labels, coreType } }: SeriesRow,
  { by }: Neighbour,
  startTimeMs: number,
): Series {
  return { labels: Object.assign({}, labels, by), coreType, startTimeMs };
}

/** Shares out each series' wait among those who had the CPU. A few get series, and `[other]` takes the rest. */
export class Neighbours {
  private readonly waiters = new Map<SeriesRow, Waiter>();
  private readonly pending = new Map<SeriesRow, PendingWait>();
  private readonly names = new Map<string, Name>();
  private readonly otherLabels: Labels;
  /** Tables share this while the series stay the same, so that outputs can keep what they make of it. */
  private listed: readonly Series[] = [];
  private previousReadMs: number | undefined;

  constructor(
    labelNames: readonly string[],
    private readonly nameOf: (path: string) => Labels | undefined,
    private readonly limits: NeighbourLimits,
  ) {
    this.otherLabels = Object.fromEntries(labelNames.map((name) => [name, OTHER]));
  }

  /** `totalNs` is all the series' wait so far, with `waitNs`. */
  add(row: SeriesRow, samples: readonly SampledWait[], waitNs: number, totalNs: number): void {
    if (waitNs === 0 || (samples.length === 0 && waitNs < LEAST_WAIT_NS && !this.waiters.has(row))) return;
    const pending = this.pending.get(row) ?? { samples: [], waitNs: 0, totalNs };
    this.pending.set(row, pending);
    for (const sample of samples) pending.samples.push(sample);
    pending.waitNs += waitNs;
    pending.totalNs = totalNs;
  }

  endRead(droppedRows: ReadonlySet<SeriesRow | undefined>, nowMs: number): void {
    const elapsedNs = (nowMs - (this.previousReadMs ?? nowMs)) * 1e6;
    for (const [row, pending] of this.pending) {
      const reallyWaits = pending.waitNs >= Math.max(LEAST_WAIT_NS, elapsedNs * LEAST_WAIT_SHARE);
      const waiter = this.waiters.get(row) ?? (reallyWaits ? this.begin(row, pending, nowMs) : undefined);
      if (waiter) this.shareOut(row, waiter, pending, nowMs);
    }
    this.pending.clear();
    this.names.clear();
    for (const [row, waiter] of this.waiters) {
      if (droppedRows.has(row)) this.waiters.delete(row);
      else if (!row.isEnded && waiter.named.size > 0) this.dropStale(waiter, nowMs);
    }
    this.previousReadMs = nowMs;
  }

  /** Keeps a series' neighbours across a reload, except those that are no longer to be named so. */
  carryOver(row: SeriesRow, old: Neighbours, oldRow: SeriesRow): void {
    const waiter = old.waiters.get(oldRow);
    if (!waiter) return;
    const named = [...waiter.named].filter(([key, { path }]) => keyOf(this.nameOf(path) ?? {}) === key);
    this.waiters.set(row, { other: waiter.other, named: new Map(named) });
  }

  table(): WaitsByNeighbour {
    const [series, totalsNs]: [Series[], number[]] = [[], []];
    const add = (neighbour: Neighbour): void => {
      if (!neighbour.series) return;
      series.push(neighbour.series);
      totalsNs.push(neighbour.totalNs);
    };
    for (const { named, other } of this.waiters.values()) {
      named.forEach(add);
      add(other);
    }
    const { listed } = this;
    if (series.length !== listed.length || series.some((one, at) => one !== listed[at])) this.listed = series;
    return { series: this.listed, totalsNs: new Float64Array(totalsNs) };
  }

  /** `[other]` starts with the wait so far, so that the parts add up to the series' total. */
  private begin(row: SeriesRow, { waitNs, totalNs }: PendingWait, nowMs: number): Waiter {
    const other = newNeighbour(this.otherLabels, '', nowMs);
    other.totalNs = totalNs - waitNs;
    other.series = seriesOf(row, other, row.series.startTimeMs);
    const waiter = { other, named: new Map() };
    this.waiters.set(row, waiter);
    return waiter;
  }

  private shareOut(row: SeriesRow, { named, other }: Waiter, pending: PendingWait, nowMs: number): void {
    const blamed = [...this.blame(named, pending, nowMs).values()];
    const candidates = blamed.filter(
      (neighbour) => !isLive(neighbour) && neighbour.pendingNs >= pending.waitNs * LEAST_NEIGHBOUR_SHARE,
    );
    const most = this.limits.neighboursMax ?? 0;
    const { admitted, displaced } = admit([...named.values()].filter(isLive), candidates, most, nowMs);
    for (const neighbour of displaced) neighbour.isDisplaced = true;
    for (const neighbour of admitted) {
      const startTimeMs = Math.round(Date.now() - (performance.now() - (this.previousReadMs ?? nowMs)));
      neighbour.series ??= seriesOf(row, neighbour, startTimeMs);
      neighbour.isDisplaced = false;
      named.set(keyOf(neighbour.by), neighbour);
    }
    other.totalNs += pending.waitNs;
    for (const neighbour of blamed) {
      const ns = isLive(neighbour) ? Math.floor(neighbour.pendingNs) : 0;
      neighbour.totalNs += ns;
      other.totalNs -= ns;
      neighbour.pendingNs = 0;
    }
  }

  /** The neighbours in these samples. Samples can come to more than the wait, and are then scaled down to it. */
  private blame(
    known: Waiter['named'],
    { samples, waitNs }: PendingWait,
    nowMs: number,
  ): Map<string, Neighbour> {
    const scale = Math.min(1, waitNs / samples.reduce((sum, { ns }) => sum + ns, 0));
    const blamed = new Map<string, Neighbour>();
    for (const { holder, ns } of samples) {
      const path = holder?.cgroup;
      if (path === undefined) continue;
      const { by, key } = this.nameInThisRead(path);
      if (!by) continue;
      const neighbour = blamed.get(key) ?? known.get(key) ?? newNeighbour(by, path, nowMs);
      blamed.set(key, neighbour);
      neighbour.pendingNs += ns * scale;
      addActivity(neighbour, ns * scale, nowMs);
    }
    return blamed;
  }

  /** Many series wait behind the same cgroup. Its pod may have a name by the next read. */
  private nameInThisRead(path: string): Name {
    let name = this.names.get(path);
    if (!name) {
      const by = this.nameOf(path);
      name = { by, key: keyOf(by ?? {}) };
      this.names.set(path, name);
    }
    return name;
  }

  private dropStale({ named }: Waiter, nowMs: number): void {
    const { retentionMs, neighboursMax = 0 } = this.limits;
    let displaced = 0;
    named.forEach(({ activityMs, isDisplaced }, key) => {
      if (nowMs - activityMs > Math.max(retentionMs, LEAST_RETENTION_MS)) named.delete(key);
      else if (isDisplaced) displaced++;
    });
    if (displaced <= neighboursMax) return;
    for (const [key, { isDisplaced }] of named)
      if (isDisplaced && displaced-- > neighboursMax) named.delete(key);
  }
}
