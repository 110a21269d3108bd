import { isDeepStrictEqual } from 'node:util';
import { groupBy } from '../../support/group-by.js';
import type { EngineContext } from '../context.js';
import type { CounterSet } from '../counting/counter-set.js';
import { handlesOf } from '../counting/group.js';
import type { Layer } from '../counting/layer.js';
import type { OpenGroup } from '../counting/open-group.js';
import { usableCpus } from '../cpu-watch.js';
import type { SchedulableEngine } from '../engine.js';
import { baseCounters, type GroupLayout } from '../probe/layout.js';
import type { PmuStatus } from '../status.js';
import { PmuSchedule } from './pmu-schedule.js';
import { PmuTrials } from './pmu-trials.js';

/** How often a PMU that is short of counters is measured again, to see whether some have come back. */
const RECHECK_MS = 15_000;
/** The least time between two measurements that lost time on the PMU calls for. */
const RECHECK_AFTER_LOSS_MS = 2000;
/** Measurements take at most this share of the time, however many events there are. */
const MEASURING_SHARE = 0.005;
/** A target that has been idle for this long keeps only its base on, which spares it the calls of each turn. */
const LONG_IDLE_MS = 60_000;

interface ScheduledPmu {
  readonly name: string;
  /** Pinned groups are left out: they are always on, and the others share what is left. */
  readonly groups: readonly GroupLayout[];
  schedule?: PmuSchedule;
  layers?: readonly Layer[];
  /** The CPU where a group last lost time, and so the one with the fewest free counters. */
  busiestCpu?: number;
  hasLostTime: boolean;
  measuredMs: number;
  /** When it may next be measured, as far as the cost goes. */
  affordableMs: number;
}

/** Decides which of an engine's hardware groups are enabled, so that the kernel never has to rotate them. */
export class CounterScheduler {
  private readonly pmus = new Map<string, ScheduledPmu>();
  private turn = 0;

  constructor(
    private readonly engine: SchedulableEngine,
    private readonly context: EngineContext,
    private readonly isStarved: (group: GroupLayout) => boolean,
  ) {
    const flexible = context.layout.groups.filter(
      ({ kind, events }) => kind !== 'software' && !events[0]?.pinned,
    );
    for (const [name, groups] of groupBy(flexible, ({ pmu }) => pmu)) {
      this.pmus.set(name, { name, groups, hasLostTime: false, measuredMs: 0, affordableMs: 0 });
    }
    engine.bank.startsEnabled = (layer, group) => this.isOn(layer, group);
  }

  get statuses(): PmuStatus[] {
    return [...this.pmus.values()].flatMap(({ schedule }) => schedule?.status ?? []);
  }

  private get isRestricted(): boolean {
    return [...this.pmus.values()].some(({ schedule }) => schedule?.isRestricted);
  }

  /** Follows a read, which may have opened a new layer or shown that groups are losing time. */
  async afterRead(): Promise<void> {
    if (this.pmus.size === 0) return;
    for (const [name, { cpu }] of this.engine.bank.usage.worstLosses) {
      const pmu = this.pmus.get(name);
      if (pmu) Object.assign(pmu, { hasLostTime: true, busiestCpu: cpu });
    }
    const inUse = this.layersInUse();
    const layersOf = ({ name }: ScheduledPmu): Layer[] => [...(inUse.get(name) ?? [])].sort();
    const due = [...this.pmus.values()].filter((pmu) => this.isDue(pmu, layersOf(pmu)));
    if (due.length === 0) return;
    await this.engine.endTurn(this.activeSets(), true);
    for (const pmu of due) this.reschedule(pmu, layersOf(pmu));
    await this.applyTurn();
  }

  async nextTurn(): Promise<void> {
    this.turn++;
    await this.applyTurn();
  }

  /** By PMU, the layers that have groups open on it. */
  private layersInUse(): Map<string, Set<Layer>> {
    const layers = new Map(Array.from(this.pmus.keys(), (name) => [name, new Set<Layer>()]));
    for (const { place, groups } of this.engine.bank.sets) {
      for (const { layout } of groups) layers.get(layout.pmu)?.add(place.layer);
    }
    return layers;
  }

  private isOn(layer: Layer, group: GroupLayout): boolean {
    return this.pmus.get(group.pmu)?.schedule?.isOn(layer, group, this.turn) ?? !group.staysOff;
  }

  private isDue(pmu: ScheduledPmu, layers: readonly Layer[]): boolean {
    if (!isDeepStrictEqual(layers, pmu.layers)) return true;
    const nowMs = performance.now();
    if (nowMs < pmu.affordableMs) return false;
    if (pmu.hasLostTime) return nowMs - pmu.measuredMs > RECHECK_AFTER_LOSS_MS;
    return pmu.schedule?.isRestricted === true && nowMs - pmu.measuredMs > RECHECK_MS;
  }

  /** Measures the PMU with the exporter's own groups off. `applyTurn` enables them again. */
  private reschedule(pmu: ScheduledPmu, layers: readonly Layer[]): void {
    const { kernel, scheduling } = this.context;
    const startMs = performance.now();
    const trials = this.trialsFor(pmu);
    for (const { place, groups } of this.engine.bank.sets) {
      for (const group of place.cpu === trials.cpu ? groups : []) {
        if (!group.isEnabled || !pmu.groups.includes(group.layout)) continue;
        kernel.disableGroup(group.handle);
        Object.assign(group, { isEnabled: false, wasDisabled: true });
      }
    }
    const request = { pmu: pmu.name, groups: pmu.groups, layers, isStarved: this.isStarved };
    const before = pmu.schedule?.status;
    pmu.schedule = new PmuSchedule(request, trials, this.context);
    const { status } = pmu.schedule;
    const change = `events ${status.turns > 1 ? '' : 'no longer '}take turns on the PMU`;
    if (status.turns !== (before?.turns ?? 1)) scheduling?.log.info(change, { ...status });
    const measuredMs = performance.now();
    const affordableMs = measuredMs + (measuredMs - startMs) / MEASURING_SHARE;
    Object.assign(pmu, { layers, hasLostTime: false, measuredMs, affordableMs });
  }

  private trialsFor({ groups, busiestCpu }: ScheduledPmu): PmuTrials {
    const { kernel, layout, paths, wanted } = this.context;
    const usable = layout.cpuAccess === 0 ? usableCpus(paths.sysfs, wanted.cpuList) : [];
    return new PmuTrials(kernel, [...usable.filter((cpu) => cpu === busiestCpu), ...usable], groups[0]?.cpus);
  }

  private activeSets(): CounterSet[] {
    const sinceMs = performance.now() - LONG_IDLE_MS;
    return [...this.engine.bank.sets].filter(
      ({ activeMs, place }) => activeMs > sinceMs || place.layer === 'cpu',
    );
  }

  /** Disables before it enables, so that the PMU is never asked for more than it has. */
  private async applyTurn(): Promise<void> {
    const { kernel, plan } = this.context;
    const base = baseCounters(plan);
    const active = new Set(this.activeSets());
    const [off, on]: [OpenGroup[], OpenGroup[]] = [[], []];
    for (const set of this.engine.bank.sets) {
      for (const group of set.groups) {
        const isLongIdle = !active.has(set) && this.takesTurns(group.layout);
        const isOn = isLongIdle
          ? group.layout.counters.some((counter) => base.includes(counter))
          : this.isOn(set.place.layer, group.layout);
        if (isOn !== group.isEnabled) (isOn ? on : off).push(group);
      }
    }
    await kernel.switchGroups(handlesOf(off), false);
    await this.engine.endTurn([...active], this.isRestricted);
    for (const group of off) Object.assign(group, { isEnabled: false, wasDisabled: true });
    for (const group of on) group.isEnabled = true;
    await kernel.switchGroups(handlesOf(on), true);
  }

  private takesTurns(group: GroupLayout): boolean {
    const pmu = this.pmus.get(group.pmu);
    return pmu?.schedule?.isRestricted === true && pmu.groups.includes(group);
  }
}
