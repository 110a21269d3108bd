import { setTimeout as delay } from 'node:timers/promises';
import { messageOf } from '../../support/errors.js';
import type { Log, LogFields } from '../../support/log.js';
import { countSamples } from '../families.js';
import type { OutputContext } from '../output.js';
import { Delivery, type PointCounts } from './delivery.js';
import { SnapshotProducer } from './producer.js';
import { type OtlpSettings, shownUrl } from './settings.js';

/** The first export comes soon, so that a wrong endpoint shows at once, but after the first window of gauges. */
const FIRST_EXPORT_MS = 2000;
const LAST_EXPORT_MS = 5000;
/** Warnings of one kind are this far apart, even if the collector comes and goes. */
const QUIET_MS = 300_000;
const OBSERVATION_MS = { shortest: 250, longest: 86_400_000 };

/**
 * Exports at every interval, one batch at a time and with no queue. The SDK's periodic reader will not do:
 * it does not say which batches arrived, and deltas depend on that.
 */
export class Pusher {
  readonly exports = { success: 0, failure: 0 };
  readonly points: PointCounts = { refused: 0, unconfirmed: 0 };
  /** Why the latest export failed; undefined if it did not. */
  fault: string | undefined;
  private readonly log: Log;
  private readonly producer: SnapshotProducer;
  private readonly quietUntilMs = new Map<string, number>();
  private delivery: Delivery;
  private exportTimer: NodeJS.Timeout | undefined;
  private observeTimer: NodeJS.Timeout | undefined;
  private running: Promise<void> | undefined;
  private hasLoggedFailure = false;
  private paused = false;

  constructor(source: OutputContext, settings: OtlpSettings) {
    this.log = source.log;
    this.producer = new SnapshotProducer(
      {
        snapshot: () => source.snapshot(),
        plainMetrics: (snapshot) =>
          source.stats.plainMetrics({ snapshot, samplesByScope: countSamples(snapshot) }),
      },
      () => this.observeTimer?.refresh(),
    );
    this.delivery = this.deliveryTo(settings);
    this.schedule();
  }

  get droppedPoints(): number {
    return this.points.refused + this.producer.backlog.overflowed;
  }

  /** What the collector has been sent is remembered, so deltas carry on. */
  configure(settings: OtlpSettings): void {
    const old = this.delivery;
    this.delivery = this.deliveryTo(settings);
    Promise.resolve(this.running).then(() => old.stop());
    this.schedule();
  }

  /** Sends a last export within a deadline, and then nothing until it is configured again. */
  async pause(): Promise<void> {
    if (this.paused) return;
    this.unschedule();
    const isLate = await Promise.race([this.flush(), delay(LAST_EXPORT_MS, true, { ref: false })]);
    if (isLate) this.log.warn('gave up on the last OTLP export', { after: `${LAST_EXPORT_MS / 1000}s` });
    this.paused = true;
    this.delivery.stop();
  }

  async flush(): Promise<void> {
    while (this.running) await this.running;
    if (!this.paused) await this.exportUnlessBusy();
  }

  private deliveryTo(settings: OtlpSettings): Delivery {
    return new Delivery(settings, this.producer, this.points, (message, fields) =>
      this.warn(message, fields),
    );
  }

  private schedule(): void {
    const { url, proxy, protocol, temporality, intervalMs, retentionMs } = this.delivery.settings;
    this.log.info('pushing OTLP', {
      url: shownUrl(url),
      proxy: proxy && shownUrl(proxy),
      protocol,
      temporality,
      interval: `${intervalMs / 1000}s`,
    });
    this.unschedule();
    this.paused = false;
    this.quietUntilMs.clear();
    this.exportTimer = setTimeout(
      () => {
        this.exportTimer = setInterval(() => this.exportUnlessBusy(), intervalMs);
        this.exportUnlessBusy();
      },
      Math.min(intervalMs, FIRST_EXPORT_MS),
    );
    // Each read puts it off, so it fires only when exports are too far apart to see every series end.
    const observeMs = Math.min(Math.max(retentionMs * 0.6, OBSERVATION_MS.shortest), OBSERVATION_MS.longest);
    this.observeTimer = setInterval(() => this.producer.observe().catch(() => {}), observeMs);
  }

  private unschedule(): void {
    clearTimeout(this.exportTimer);
    clearInterval(this.observeTimer);
    this.observeTimer = undefined;
  }

  private exportUnlessBusy(): Promise<void> {
    if (this.running) return this.running;
    this.running = this.delivery
      .export()
      .catch(messageOf)
      .then((fault) => {
        this.running = undefined;
        if (!this.paused) this.report(fault);
      });
    return this.running;
  }

  private report(fault: string | undefined): void {
    const { exports } = this;
    const url = shownUrl(this.delivery.settings.url);
    this.fault = fault;
    if (fault === undefined) {
      exports.success++;
      if (this.hasLoggedFailure) this.log.info('OTLP exports arrive again', { url });
      this.hasLoggedFailure = false;
      return;
    }
    exports.failure++;
    if (this.warn('cannot export OTLP', { url, error: fault, failures: exports.failure }))
      this.hasLoggedFailure = true;
  }

  /** Returns whether the warning was logged. */
  private warn(message: string, fields?: LogFields): boolean {
    if (performance.now() < (this.quietUntilMs.get(message) ?? 0)) return false;
    this.quietUntilMs.set(message, performance.now() + QUIET_MS);
    this.log.warn(message, fields);
    return true;
  }
}
