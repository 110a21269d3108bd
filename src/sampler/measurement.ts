import type { Engine } from '../engine/engine.js';
import type { Kernel } from '../engine/kernel/kernel.js';
import { findGaps, type Gap, SKIP_ADVICE, totalRefusal } from '../engine/probe/explain.js';
import { findUnknownTimes, type UnknownTime } from '../engine/probe/unknown-times.js';
import type { SampledWait, WaitParty } from '../engine/reading.js';
import { startEngine } from '../engine/start.js';
import type { EngineHealth, EngineName, Skipped } from '../engine/status.js';
import { waitHistogramKey } from '../events/wait-histogram.js';
import type { Plan } from '../plan/plan.js';
import { SeriesRegistry } from '../series/registry.js';
import type { ScopeTable } from '../series/scope-table.js';
import { wantedBy } from '../series/scopes/wanted.js';
import { type Log, withoutRepeats } from '../support/log.js';
import { forEachPaced } from '../support/pacer.js';
import { residenceOf } from '../workloads/cgroup-layout.js';
import type { Labels } from '../workloads/labels.js';
import { exposureOf, filtersNamespaces } from '../workloads/namespace-filter.js';
import { AvailabilityLog, logGap } from './availability-log.js';
import type { PodSource } from './pod-source.js';
import { healthAfter } from './running-health.js';
import type { SamplerSettings } from './settings.js';
import type { Snapshot } from './snapshot.js';

/** The first window of `top` is this short. */
const SHORTEST_WINDOW_MS = 200;
/** More than an engine takes before its first read. */
const DESCRIPTORS_TO_START = 128;
/** A long window can span many reads, and keeps only its largest waits. */
const MOST_WAITS = 10_000;

/** One plan under one set of settings: an engine, and a registry for each scope. */
export class Measurement {
  /** Why nothing is counted, if that is for want of rights. */
  readonly refusal: Gap | undefined;
  private readonly log: Log;
  private readonly engine: Engine;
  private readonly availabilityLog: AvailabilityLog;
  private readonly unknownTimes: readonly UnknownTime[];
  private readonly registries: readonly SeriesRegistry[];
  private readonly addedMs = new Map<string, number>();
  private readonly holdsPmu: boolean;
  private earlierHealth: EngineHealth | undefined;
  private windowStartMs = performance.now();
  private previousWindowMs = 0;
  private latestReadMs: number | undefined;
  /** The last read before a reload, until the first one after it. */
  private gapStartMs: number | undefined;
  private gapsMs = 0;
  private windowWaits: readonly SampledWait[] = [];

  constructor(
    readonly plan: Plan,
    readonly settings: SamplerSettings,
    log: Log,
    kernel: Kernel,
    private readonly pods: PodSource,
  ) {
    this.log = withoutRepeats(log);
    const wanted = wantedBy(settings, pods.directory);
    const scheduling = { reserve: settings.pmuReserve, windowMs: () => this.expectedWindowMs(), log };
    const context = { ...settings, kernel, plan, scheduling, log: this.log, wanted };
    const { engine, layout, reason, remedy } = startEngine(settings.engine, context);
    log.info('counting', { engine: engine.name, reason, remedy });
    for (const gap of findGaps({ ...context, layout }, engine.name)) logGap(this.log, gap);
    this.unknownTimes = findUnknownTimes({ ...context, layout }, engine.name);
    this.engine = engine;
    this.holdsPmu = layout.groups.some(({ kind }) => kind !== 'software');
    this.refusal = totalRefusal(layout.statuses);
    this.availabilityLog = new AvailabilityLog(plan, layout.statuses, log);
    const scopeContext = { ...context, engine: engine.name, pods: pods.directory };
    this.registries = settings.scopes.map((scope) => {
      const max = settings.budgets[scope] ?? Number.POSITIVE_INFINITY;
      return new SeriesRegistry(scope, scopeContext, { ...settings, max });
    });
  }

  get engineName(): EngineName {
    return this.engine.name;
  }

  /** Whether another can be made while this one counts. Its trials need a free PMU, and descriptors. */
  get leavesRoom(): boolean {
    const { descriptors, descriptorBudget } = this.engine.health();
    return !this.holdsPmu && descriptorBudget - descriptors >= DESCRIPTORS_TO_START;
  }

  /**
   * Carries on the totals of `previous`, which is read no more. The constructor must not see it: the closures of
   * one call share their variables, so any that the engine keeps would keep every earlier measurement alive.
   */
  inherit(previous: Measurement): void {
    this.noteAddedCounters(previous);
    this.earlierHealth = previous.health();
    this.gapStartMs = previous.latestReadMs;
    this.gapsMs = previous.gapsMs;
    for (const registry of this.registries) {
      const old = previous.registries.find(({ scope }) => scope === registry.scope);
      if (old) registry.inherit(old);
    }
  }

  /** Calls must not overlap. */
  async read(closesWindow: boolean): Promise<Snapshot> {
    const { plan, engine, registries } = this;
    const startMs = performance.now();
    const reading = await engine.read();
    this.latestReadMs = reading.timeMs;
    this.endGap();
    const timeMs = Math.round(Date.now() - (performance.now() - reading.timeMs));
    const { statuses = [] } = engine;
    if (closesWindow) {
      this.previousWindowMs = reading.timeMs - this.windowStartMs;
      this.windowStartMs = reading.timeMs;
    }
    const unavailable = statuses.flatMap(({ available }, counter) => (available ? [] : counter));
    for (const registry of registries) {
      await registry.record(reading, unavailable);
      if (closesWindow) await registry.closeWindow(reading.timeMs);
    }
    const tables: ScopeTable[] = [];
    await forEachPaced(registries, (registry) => tables.push(registry.table()));
    this.pods.directory.sweep(reading.timeMs, this.settings.retentionMs);
    const health = this.health();
    const overBudget = registries.flatMap(({ scope, overBudget: targets }): Skipped[] =>
      targets > 0 ? [{ scope, reason: 'series_budget', targets }] : [],
    );
    const skipped = [...health.skipped, ...overBudget];
    this.availabilityLog.update(statuses);
    this.logSkipped(skipped);
    const readSeconds = Math.round((performance.now() - startMs) * 1000) / 1e6;
    return {
      plan,
      engine: engine.name,
      timeMs,
      monotonicMs: reading.timeMs,
      readSeconds,
      reloadGapSeconds: this.gapsMs / 1000,
      statuses,
      addedMs: this.addedMs,
      unknownTimes: this.unknownTimes,
      tables,
      waits: reading.waits && this.addWaits(reading.waits, closesWindow),
      health,
      skipped,
      workloadMetrics: this.pods.metrics(),
    };
  }

  /** The labels of the live targets that a scope's budget leaves without a series. */
  withoutSeries(scope: string): Labels[] {
    return this.registries.find((registry) => registry.scope === scope)?.withoutSeries() ?? [];
  }

  close(): Promise<void> {
    return this.engine.close();
  }

  /** Returns those of the window so far. They name tasks, so the namespace filter applies. */
  private addWaits(waits: readonly SampledWait[], closesWindow: boolean): readonly SampledWait[] {
    const { namespaces } = this.settings;
    const isShown = ({ cgroup }: WaitParty): boolean => {
      const residence = cgroup === undefined ? undefined : residenceOf(cgroup);
      return !!residence && exposureOf(namespaces, residence, this.pods.directory.find(residence)) === 'all';
    };
    const shown = filtersNamespaces(namespaces)
      ? waits.filter(({ waiter, holder }) => isShown(waiter) && (!holder || isShown(holder)))
      : waits;
    const all = this.windowWaits.concat(shown);
    if (all.length > MOST_WAITS) all.sort((a, b) => b.ns - a.ns).length = MOST_WAITS;
    this.windowWaits = closesWindow ? [] : all;
    return all;
  }

  /** The first read opens the counters one by one, so no target's gap is longer than this. */
  private endGap(): void {
    if (this.gapStartMs === undefined) return;
    const gapMs = Math.ceil(performance.now() - this.gapStartMs);
    this.gapStartMs = undefined;
    this.gapsMs += gapMs;
    this.log.info('the reload left a gap in the counts', { seconds: gapMs / 1000 });
  }

  /** Of all that has totals. */
  private get keys(): string[] {
    const histograms = this.settings.waitHistogramScopes ?? [];
    return [...this.plan.counters.map(({ key }) => key), ...histograms.map(waitHistogramKey)];
  }

  private noteAddedCounters({ keys, addedMs }: Measurement): void {
    for (const key of this.keys) {
      const timeMs = keys.includes(key) ? addedMs.get(key) : Date.now();
      if (timeMs !== undefined) this.addedMs.set(key, timeMs);
    }
  }

  /** The next window is taken to be like the previous one, or as long as it already is. */
  private expectedWindowMs(): number {
    return Math.max(SHORTEST_WINDOW_MS, this.previousWindowMs, performance.now() - this.windowStartMs);
  }

  private health(): EngineHealth {
    return healthAfter(this.earlierHealth, this.engine.health());
  }

  private logSkipped(skipped: readonly Skipped[]): void {
    for (const { reason } of skipped) {
      if (reason === 'forbidden') this.log.warn('some targets are not counted', SKIP_ADVICE[reason]);
      if (reason === 'not_scheduled') this.log.warn('some targets lack hardware events', SKIP_ADVICE[reason]);
    }
  }
}
