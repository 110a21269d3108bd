import type { Engine } from '../engine/engine.js';
import { eventGaps, findGaps, type Gap, SKIP_ADVICE } from '../engine/explain.js';
import type { Kernel } from '../engine/kernel.js';
import { ScheduleWatch } from '../engine/schedule-watch.js';
import { startEngine } from '../engine/start.js';
import type { CounterStatus, EngineHealth, Skipped } from '../engine/status.js';
import type { Plan } from '../plan/plan.js';
import { type Log, withoutRepeats } from '../support/log.js';
import { forEachPaced } from '../support/pacer.js';
import { Book } from './book.js';
import type { PodSource } from './pod-source.js';
import { healthAfter } from './running-health.js';
import { scopeRules, wantedBy } from './scope-rules.js';
import type { SamplerSettings } from './settings.js';
import type { ScopeTable, Snapshot } from './snapshot.js';

/** One plan under one set of settings: an engine, and a book for each scope. */
export class Measurement {
  private readonly log: Log;
  private readonly engine: Engine;
  private readonly schedule: ScheduleWatch;
  private readonly books: readonly Book[];
  private readonly earlierHealth: EngineHealth | undefined;

  /** Totals carry on from `previous`, which must be closed. */
  constructor(
    readonly plan: Plan,
    readonly settings: SamplerSettings,
    log: Log,
    kernel: Kernel,
    private readonly pods: PodSource,
    previous?: Measurement,
  ) {
    this.log = withoutRepeats(log);
    const { paths, bpfMapSize } = settings;
    const wanted = wantedBy(settings, pods.directory);
    const context = { kernel, plan, paths, bpfMapSize, log: this.log, wanted };
    const { engine, layout, reason, remedy } = startEngine(settings.engine, context);
    log.info('counting', { engine: engine.name, reason, remedy });
    for (const gap of findGaps({ ...context, layout }, engine.name)) this.logGap(gap);
    this.engine = engine;
    this.earlierHealth = previous?.health();
    this.schedule = new ScheduleWatch(layout);
    this.books = scopeRules(plan, { ...settings, engine: engine.name }, pods.directory).map(
      (rule) => new Book(rule, plan, settings.retentionMs),
    );
    for (const book of this.books) {
      const old = previous?.books.find(({ scope }) => scope === book.scope);
      if (old) book.inherit(old);
    }
  }

  /** Calls must not overlap. */
  async read(closesWindow: boolean): Promise<Snapshot> {
    const { plan, engine, books } = this;
    const startMs = performance.now();
    const reading = await engine.read();
    const timeMs = Math.round(Date.now() - (performance.now() - reading.timeMs));
    const statuses = this.schedule.statusesAfter(reading);
    const unavailable = statuses.flatMap(({ available }, counter) => (available ? [] : counter));
    for (const book of books) {
      await book.record(reading, unavailable);
      if (closesWindow) await book.closeWindow(reading.timeMs);
    }
    const tables: ScopeTable[] = [];
    await forEachPaced(books, (book) => tables.push(book.table()));
    this.pods.directory.sweep(reading.timeMs, this.settings.retentionMs);
    const health = this.health();
    const overBudget = books
      .filter((book) => book.overBudget > 0)
      .map((book): Skipped => ({ scope: book.scope, reason: 'series_budget', targets: book.overBudget }));
    const skipped = [...health.skipped, ...overBudget];
    this.logLosses(statuses, skipped);
    const readSeconds = Math.round((performance.now() - startMs) * 1000) / 1e6;
    return {
      plan,
      engine: engine.name,
      timeMs,
      readSeconds,
      statuses,
      tables,
      health,
      skipped,
      workloadMetrics: this.pods.metrics(),
    };
  }

  close(): void {
    this.engine.close();
  }

  private health(): EngineHealth {
    return healthAfter(this.earlierHealth, this.engine.health());
  }

  private logGap({ what, cause, remedy, events }: Gap): void {
    this.log.warn(what, { cause, remedy, events: events?.join(',') });
  }

  private logLosses(statuses: readonly CounterStatus[], skipped: readonly Skipped[]): void {
    if (statuses.some((status) => !status.available && status.reason === 'not_scheduled')) {
      const names = this.plan.counters.map(({ name }) => name);
      for (const gap of eventGaps(names, statuses)) this.logGap(gap);
    }
    if (skipped.some(({ reason }) => reason === 'forbidden')) {
      this.logGap({ what: 'some targets are not counted', ...SKIP_ADVICE.forbidden });
    }
  }
}
