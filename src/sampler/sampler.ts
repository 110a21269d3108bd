import { type Kernel, loadKernel } from '../engine/kernel/kernel.js';
import type { Gap } from '../engine/probe/explain.js';
import type { Plan } from '../plan/plan.js';
import type { Log } from '../support/log.js';
import { SerialQueue } from '../support/serial-queue.js';
import type { Labels } from '../workloads/labels.js';
import { Measurement } from './measurement.js';
import { PodSource } from './pod-source.js';
import type { SamplerSettings } from './settings.js';
import type { Snapshot } from './snapshot.js';

const SHARED_READ_MS = 250;

/** Lets any number of callers share a measurement, one read at a time. */
export class Sampler {
  private readonly queue = new SerialQueue();
  private latest: { snapshot: Promise<Snapshot>; readMs: number } | undefined;
  private closed = false;

  private constructor(
    private measurement: Measurement,
    private readonly log: Log,
    private readonly kernel: Kernel,
    private readonly pods: PodSource,
  ) {}

  /** Resolves once the counters are attached. */
  static async start(
    plan: Plan,
    settings: SamplerSettings,
    log: Log,
    kernel: Kernel = loadKernel(),
  ): Promise<Sampler> {
    const pods = new PodSource(log);
    try {
      await pods.configure(settings);
      const sampler = new Sampler(new Measurement(plan, settings, log, kernel, pods), log, kernel, pods);
      await sampler.snapshot();
      return sampler;
    } catch (error) {
      pods.close();
      throw error;
    }
  }

  get refusal(): Gap | undefined {
    return this.measurement.refusal;
  }

  withoutSeries(scope: string): Labels[] {
    return this.measurement.withoutSeries(scope);
  }

  /** The counters as they are now. Calls within `sharedMs` of a read share its snapshot. */
  snapshot(sharedMs = SHARED_READ_MS): Promise<Snapshot> {
    const { latest } = this;
    return latest && performance.now() - latest.readMs < sharedMs ? latest.snapshot : this.read(false);
  }

  /** Reads the counters, and makes the time since the previous call the window that gauges cover. */
  closeWindow(): Promise<Snapshot> {
    return this.read(true);
  }

  /**
   * Opens every counter afresh; totals of events that both plans have carry on, and gauges return with the next
   * window. If the new settings cannot start, it goes back to the old ones and rejects.
   */
  reconfigure(plan: Plan, settings: SamplerSettings): Promise<void> {
    this.latest = undefined;
    return this.inTurn(async () => {
      // Waiting for a new watch comes first, while the old counters still count.
      await this.pods.configure(settings);
      try {
        await this.replaceMeasurement(plan, settings);
      } finally {
        if (this.measurement.settings !== settings) await this.pods.configure(this.measurement.settings);
      }
    });
  }

  async close(): Promise<void> {
    this.closed = true;
    await this.queue.idle;
    this.pods.close();
    await this.measurement.close();
  }

  /** Loading a BPF program and detaching one are most of a reload, so counting goes on through both if it can. */
  private async replaceMeasurement(plan: Plan, settings: SamplerSettings): Promise<void> {
    const { measurement: old, log, kernel, pods } = this;
    const prepared = old.leavesRoom ? new Measurement(plan, settings, log, kernel, pods) : undefined;
    try {
      await old.read(false);
    } catch (error) {
      await prepared?.close();
      throw error;
    }
    // A perf engine may need every descriptor for itself.
    const closesLast = old.engineName === 'bpf' && prepared?.engineName === 'bpf';
    if (!closesLast) await old.close();
    try {
      this.measurement = prepared ?? new Measurement(plan, settings, log, kernel, pods);
    } catch (error) {
      this.measurement = new Measurement(old.plan, old.settings, log, kernel, pods);
      throw error;
    } finally {
      if (this.measurement !== old) this.measurement.inherit(old);
      await this.measurement.read(false).finally(() => closesLast && old.close());
    }
  }

  private read(closesWindow: boolean): Promise<Snapshot> {
    const snapshot = this.inTurn(() => {
      latest.readMs = performance.now();
      return this.measurement.read(closesWindow);
    });
    const latest = { snapshot, readMs: Number.POSITIVE_INFINITY };
    this.latest = latest;
    return snapshot;
  }

  private inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    return this.closed ? Promise.reject(new Error('the sampler is closed')) : this.queue.run(work);
  }
}
