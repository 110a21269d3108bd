import type { Log } from '../../support/log.js';
import { Batcher } from './batches.js';
import { CollectorClient, type Outcome } from './client.js';
import { type Point, SumPoint } from './points.js';
import type { SnapshotProducer } from './producer.js';
import type { OtlpSettings } from './settings.js';

/** Points that a backend lacks, or may have twice. The counts outlast a reload. */
export interface PointCounts {
  refused: number;
  unconfirmed: number;
}

const endsExport = ({ kind }: Outcome): boolean => kind !== 'accepted' && kind !== 'refused';

/** Makes the exports to one collector, and decides from each answer what becomes of the points. */
export class Delivery {
  private readonly client: CollectorClient;
  private readonly batcher: Batcher;
  private isStopped = false;
  /** Whether the last batch was denied or unanswered. Then an empty one goes first, so that no more are put at risk. */
  private needsProbe = false;

  constructor(
    readonly settings: OtlpSettings,
    private readonly producer: SnapshotProducer,
    private readonly counts: PointCounts,
    private readonly warn: Log['warn'],
  ) {
    this.client = new CollectorClient(settings);
    this.batcher = new Batcher(settings);
  }

  /** Returns the cause if any point did not arrive. */
  async export(): Promise<string | undefined> {
    let fault = await this.reasonToHold();
    if (fault !== undefined) {
      await this.producer.observe();
      return fault;
    }
    for (const points of await this.producer.duePoints(this.settings.temporality)) {
      for (const batch of this.batcher.split(points)) {
        if (this.isStopped) return fault;
        const outcome = await this.client.send(this.batcher.resourceMetrics(batch));
        fault = this.settle(batch, outcome) ?? fault;
        this.needsProbe = outcome.kind === 'denied' || (endsExport(outcome) && outcome.unanswered > 0);
        if (endsExport(outcome)) return fault;
      }
    }
    return fault;
  }

  stop(): void {
    this.isStopped = true;
    this.client.abort();
  }

  /** Why no points should be sent now, if there is a reason. */
  private async reasonToHold(): Promise<string | undefined> {
    if (this.settings.tlsFault !== undefined) return this.settings.tlsFault;
    const { throttledMs } = this.client;
    if (throttledMs > 0)
      return `the collector has asked to wait for another ${Math.ceil(throttledMs / 1000)}s`;
    if (!this.needsProbe) return undefined;
    const outcome = await this.client.send(this.batcher.resourceMetrics([]));
    return outcome.kind !== 'accepted' && endsExport(outcome) ? outcome.cause : undefined;
  }

  /** Returns the cause if the collector did not take the whole batch. */
  private settle(batch: readonly Point[], outcome: Outcome): string | undefined {
    const sums = batch.filter((point) => point instanceof SumPoint);
    const mayCountTwice = this.settings.temporality === 'delta' && outcome.unanswered > 0 && sums.length > 0;
    if (mayCountTwice) {
      const points = sums.length * outcome.unanswered;
      this.counts.unconfirmed += points;
      this.warn('OTLP deltas got no answer and are sent again, so a backend may count them twice', {
        points,
      });
    }
    if (outcome.kind === 'unavailable' || outcome.kind === 'unanswered') {
      if (mayCountTwice) for (const point of sums) this.producer.backlog.repeat(point);
      return outcome.cause;
    }
    // OTLP forbids sending these points again, whether or not the collector took them.
    for (const point of sums) point.settle();
    if (outcome.kind !== 'accepted') return this.drop(batch.length, outcome.cause);
    const { rejectedPoints, message } = outcome;
    if (rejectedPoints > 0) {
      const points = Math.min(rejectedPoints, batch.length);
      return this.drop(
        points,
        `the collector rejects ${points} of ${batch.length} points${message && ` (${message})`}`,
      );
    }
    if (message) this.warn('the OTLP collector sends a warning', { warning: message });
    return undefined;
  }

  private drop(points: number, cause: string): string {
    this.counts.refused += points;
    this.warn('dropped OTLP points that the collector refused', { points, error: cause });
    return cause;
  }
}
