import { setTimeout as delay } from 'node:timers/promises';
import { DiagLogLevel, diag } from '@opentelemetry/api';
import type { ResourceMetrics } from '@opentelemetry/sdk-metrics';
import { messageOf } from '../../support/errors.js';
import { type Log, withoutRepeats } from '../../support/log.js';
import type { Source } from '../output.js';
import { batchesOf } from './batches.js';
import { CollectorClient } from './client.js';
import { SumPoint } from './points.js';
import { SnapshotProducer } from './producer.js';
import { type OtlpSettings, shownUrl } from './settings.js';

/** The first export comes soon, so that a wrong endpoint shows at once, but after the first window of gauges. */
const FIRST_EXPORT_MS = 2000;
const LAST_EXPORT_MS = 5000;
/** Log lines about failures are this far apart, even if the collector comes and goes. */
const QUIET_MS = 300_000;
const OBSERVATION_MS = { shortest: 250, longest: 86_400_000 };

/** The library reports rejected points only in its own log. */
function forwardLibraryLog(log: Log): void {
  const once = withoutRepeats(log);
  const warn = (message: string, detail?: unknown): void =>
    once.warn(`OTLP: ${message}`, { detail: typeof detail === 'string' ? detail.slice(0, 300) : undefined });
  const ignore = (): void => {};
  diag.setLogger(
    { error: warn, warn, info: ignore, debug: ignore, verbose: ignore },
    { logLevel: DiagLogLevel.WARN, suppressOverrideMessage: true },
  );
}

function noteDelivery({ scopeMetrics }: ResourceMetrics): void {
  for (const { dataPoints } of scopeMetrics.flatMap(({ metrics }) => metrics)) {
    for (const point of dataPoints) if (point instanceof SumPoint) point.delivered();
  }
}

/**
 * Exports at every interval, one batch at a time and with no queue. The SDK's periodic reader will not do:
 * it does not say which batches arrived, and deltas depend on that.
 */
export class Pusher {
  readonly producer: SnapshotProducer;
  readonly exports = { success: 0, failure: 0 };
  /** Why the latest export failed; undefined if it did not. */
  fault: string | undefined;
  private readonly log: Log;
  private client: CollectorClient;
  private exportTimer: NodeJS.Timeout | undefined;
  private observeTimer: NodeJS.Timeout | undefined;
  private running: Promise<void> | undefined;
  private quietUntilMs = 0;
  private hasLoggedFailure = false;
  private paused = false;

  constructor(source: Source, settings: OtlpSettings) {
    this.log = source.log;
    forwardLibraryLog(source.log);
    this.client = new CollectorClient(settings);
    this.producer = new SnapshotProducer(source, () => this.client.settings);
    this.schedule();
  }

  /** What the collector has been sent is remembered, so deltas carry on. */
  configure(settings: OtlpSettings): void {
    const old = this.client;
    this.client = new CollectorClient(settings);
    Promise.resolve(this.running).then(() => old.abort());
    this.schedule();
  }

  /** Sends a last export within a deadline, and then nothing until it is configured again. */
  async pause(): Promise<void> {
    if (this.paused) return;
    this.unschedule();
    const isLate = await Promise.race([this.flush(), delay(LAST_EXPORT_MS, true, { ref: false })]);
    if (isLate) this.log.warn('gave up on the last OTLP export', { after: `${LAST_EXPORT_MS / 1000}s` });
    this.paused = true;
    this.client.abort();
  }

  async flush(): Promise<void> {
    while (this.running) await this.running;
    if (!this.paused) await this.exportUnlessBusy();
  }

  private schedule(): void {
    const { url, protocol, temporality, intervalMs, retentionMs } = this.client.settings;
    this.log.info('pushing OTLP', {
      url: shownUrl(url),
      protocol,
      temporality,
      interval: `${intervalMs / 1000}s`,
    });
    this.unschedule();
    this.paused = false;
    this.quietUntilMs = 0;
    this.exportTimer = setTimeout(
      () => {
        this.exportTimer = setInterval(() => this.exportUnlessBusy(), intervalMs);
        this.exportUnlessBusy();
      },
      Math.min(intervalMs, FIRST_EXPORT_MS),
    );
    // Each export puts it off, so it fires only when exports are too far apart to see every series end.
    const observeMs = Math.min(Math.max(retentionMs * 0.6, OBSERVATION_MS.shortest), OBSERVATION_MS.longest);
    this.observeTimer = setInterval(() => this.producer.observe().catch(() => {}), observeMs);
  }

  private unschedule(): void {
    clearTimeout(this.exportTimer);
    clearInterval(this.observeTimer);
    this.observeTimer = undefined;
  }

  private exportUnlessBusy(): Promise<void> {
    this.running ??= this.exportAll(this.client)
      .catch(messageOf)
      .then((fault) => {
        this.running = undefined;
        if (!this.paused) this.report(fault);
      });
    return this.running;
  }

  /** Returns the cause if any batch failed. */
  private async exportAll(client: CollectorClient): Promise<string | undefined> {
    this.observeTimer?.refresh();
    let fault: string | undefined;
    for (const batch of batchesOf(await this.producer.collect())) {
      if (this.paused) break;
      const failure = await client.send(batch);
      if (!failure) noteDelivery(batch);
      else if (failure.isBatchRejected) fault = failure.cause;
      else return failure.cause;
    }
    return fault;
  }

  private report(fault: string | undefined): void {
    const { exports, log } = this;
    const url = shownUrl(this.client.settings.url);
    this.fault = fault;
    if (fault === undefined) {
      exports.success++;
      if (this.hasLoggedFailure) log.info('OTLP exports arrive again', { url });
      this.hasLoggedFailure = false;
      return;
    }
    exports.failure++;
    if (performance.now() < this.quietUntilMs) return;
    log.warn('cannot export OTLP; counts are kept for the next export', {
      url,
      error: fault,
      failures: exports.failure,
    });
    this.quietUntilMs = performance.now() + QUIET_MS;
    this.hasLoggedFailure = true;
  }
}
