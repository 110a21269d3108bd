import { messageOf } from '../../support/errors.js';
import { SerialQueue } from '../../support/serial-queue.js';
import type { EngineContext, Scheduling } from '../context.js';
import type { Engine, SchedulableEngine } from '../engine.js';
import type { Reading } from '../reading.js';
import type { CounterStatus, EngineHealth, EngineName } from '../status.js';
import { Availability } from './availability.js';
import { CounterScheduler } from './counter-scheduler.js';
import { turnLengthMs } from './plan-turns.js';

/** An engine whose hardware events take turns when they do not fit. A turn never changes during a read. */
export class ScheduledEngine implements Engine {
  readonly name: EngineName;
  private readonly queue = new SerialQueue();
  private readonly availability: Availability;
  private readonly scheduler: CounterScheduler;
  private timer: NodeJS.Timeout | undefined;
  private closed = false;

  constructor(
    private readonly engine: SchedulableEngine,
    private readonly context: EngineContext,
    private readonly scheduling: Scheduling,
  ) {
    this.name = engine.name;
    this.availability = new Availability(context);
    this.scheduler = new CounterScheduler(engine, context, (group) => this.availability.isStarved(group));
  }

  read(): Promise<Reading> {
    return this.queue.run(async () => {
      const reading = await this.engine.read();
      this.availability.update(reading, this.engine.bank.usage);
      await this.scheduler.afterRead();
      this.timeNextTurn();
      return reading;
    });
  }

  get statuses(): readonly CounterStatus[] {
    return this.availability.statuses;
  }

  health(): EngineHealth {
    const health = this.engine.health();
    const skipped = [...health.skipped, ...this.availability.starvedTargets];
    return { ...health, skipped, pmus: this.scheduler.statuses };
  }

  async close(): Promise<void> {
    this.closed = true;
    clearTimeout(this.timer);
    await this.queue.idle;
    await this.engine.close();
  }

  private timeNextTurn(): void {
    const turns = Math.max(...this.scheduler.statuses.map((status) => status.turns));
    if (this.timer || this.closed || turns <= 1) return;
    const lengthMs = turnLengthMs(turns, this.scheduling.windowMs(), Math.random());
    this.timer = setTimeout(() => this.queue.run(() => this.switchTurn()), lengthMs).unref();
  }

  private async switchTurn(): Promise<void> {
    await this.scheduler
      .nextTurn()
      .catch((error) => this.context.log.error('cannot switch counters', { error: messageOf(error) }));
    this.timer = undefined;
    this.timeNextTurn();
  }
}
