import { setImmediate as nextTurn } from 'node:timers/promises';
import { FileWatch } from '../config/file-watch.js';
import type { Gap } from '../engine/probe/explain.js';
import { ExporterStats } from '../export/exporter-stats.js';
import type { Output, OutputContext } from '../export/output.js';
import { createOutputs } from '../export/outputs.js';
import { failedReload, type ReloadState } from '../export/status/reload-state.js';
import type { Notices, Status } from '../export/status/status.js';
import { Sampler } from '../sampler/sampler.js';
import type { Snapshot } from '../sampler/snapshot.js';
import { startWindowClock } from '../sampler/window-clock.js';
import { messageOf } from '../support/errors.js';
import { createLog, type Log } from '../support/log.js';
import type { GivenByKey } from '../support/setting.js';
import type { Labels } from '../workloads/labels.js';
import { loadServing, measuresTheSame, type Serving } from './serving.js';
import { loadMeasuring, logRemarks, setUp } from './set-up.js';

const POLL_MS = 1000;

/** The running exporter: its sampler and its outputs, kept in step with the configuration. */
export class Daemon implements OutputContext {
  readonly stats: ExporterStats;
  private startedSampler: Sampler | undefined;
  private stopClock = (): void => {};
  private poller: NodeJS.Timeout | undefined;
  private reloads = Promise.resolve();
  private lastReload: ReloadState = { hasFailed: false, awaitingRestart: [] };
  private reloadWaits = false;
  private ready = false;
  private stopping = false;

  private constructor(
    private readonly flags: GivenByKey,
    private readonly watch: FileWatch,
    private readonly outputs: readonly Output[],
    private serving: Serving,
    readonly log: Log,
  ) {
    this.stats = new ExporterStats(outputs.flatMap(({ metrics = [] }) => metrics));
  }

  static async start(flags: GivenByKey): Promise<Daemon> {
    const watch = new FileWatch();
    const outputs = createOutputs();
    const { log, ...measuring } = await setUp(flags, watch);
    const serving = await loadServing(measuring, outputs, watch);
    const daemon = new Daemon(flags, watch, outputs, serving, log);
    try {
      for (const output of serving.outputs) await output.open?.(daemon);
      daemon.startedSampler = await Sampler.start(serving.plan, serving.settings, log);
    } catch (error) {
      await Promise.all(outputs.map((output) => output.close()));
      throw error;
    }
    daemon.stopClock = startWindowClock(daemon, serving.config.interval, log);
    for (const output of serving.outputs) await output.apply(daemon);
    // Only flags can name the first file, and waking in vain would cost as much as a read.
    if (!watch.isEmpty) {
      daemon.poller = setInterval(() => {
        const changed = watch.poll();
        if (changed !== undefined) daemon.reload(changed);
      }, POLL_MS);
    }
    daemon.ready = true;
    try {
      for (const output of serving.outputs) await output.started?.(daemon);
    } catch (error) {
      await daemon.stop();
      throw error;
    }
    return daemon;
  }

  private get sampler(): Sampler {
    if (!this.startedSampler) throw new Error('the counters are not open yet');
    return this.startedSampler;
  }

  get refusal(): Gap | undefined {
    return this.startedSampler?.refusal;
  }

  isReady(): boolean {
    return this.ready;
  }

  async snapshot(): Promise<Snapshot> {
    return this.stats.noteRead(await this.sampler.snapshot());
  }

  withoutSeries(scope: string): Labels[] {
    return this.sampler.withoutSeries(scope);
  }

  async closeWindow(): Promise<Snapshot> {
    const snapshot = this.stats.noteRead(await this.sampler.closeWindow());
    // On a large host the read and the outputs' work each take long enough to hold up a probe.
    await nextTurn();
    for (const output of this.outputs) output.windowClosed?.(snapshot, this.serving.config.interval);
    return snapshot;
  }

  async status(): Promise<Status> {
    const snapshot = await this.snapshot();
    const { config, screens } = this.serving;
    return { ...this.notices(), snapshot, stats: this.stats, screens, intervalMs: config.interval };
  }

  notices(): Notices {
    return { reload: this.lastReload, outputs: this.outputs.flatMap((output) => output.status?.() ?? []) };
  }

  /** Reloads follow one another, and those asked for meanwhile become one. It never rejects. */
  reload(cause: string): Promise<void> {
    if (this.reloadWaits) return this.reloads;
    this.reloadWaits = true;
    this.reloads = this.reloads.then(() => {
      this.reloadWaits = false;
      return this.stopping ? undefined : this.reloadNow(cause);
    });
    return this.reloads;
  }

  async stop(): Promise<void> {
    const { sampler, outputs } = this;
    this.stopping = true;
    clearInterval(this.poller);
    await this.reloads;
    this.stopClock();
    // This forces a fresh read, since a shared one could leave the last moments out of the last export.
    await sampler.closeWindow().catch(() => {});
    await Promise.all(outputs.map((output) => output.close()));
    await sampler.close();
  }

  private async reloadNow(cause: string): Promise<void> {
    const { flags, watch, outputs, stats } = this;
    watch.clear();
    try {
      const next = await loadServing(await loadMeasuring(flags, watch), outputs, watch);
      await this.apply(next);
      logRemarks(this.log, next);
      stats.loadedMs = Date.now();
      stats.reloadFault = undefined;
      const awaitingRestart = next.outputs.flatMap((output) => output.awaitingRestart?.() ?? []);
      this.lastReload = { hasFailed: false, awaitingRestart };
      this.log.info('reloaded', { cause });
    } catch (error) {
      stats.reloadFault = messageOf(error);
      this.lastReload = failedReload(error);
      this.log.error('cannot reload; the old configuration stays in use', {
        cause,
        error: stats.reloadFault,
      });
      // A mistake in the config file must not keep renewed certificates out until the old ones expire.
      await loadServing(this.serving, outputs, watch)
        .then((renewed) => this.apply(renewed))
        .catch(() => {});
    }
  }

  /** The sampler can still refuse, and comes first, so that a refusal changes nothing. */
  private async apply(next: Serving): Promise<void> {
    const { serving: old, sampler, log } = this;
    const { config } = next;
    const remeasures = !measuresTheSame(old, next);
    if (remeasures || config.interval !== old.config.interval) {
      this.stopClock();
      try {
        if (remeasures) await sampler.reconfigure(next.plan, next.settings);
        this.serving = next;
      } finally {
        this.stopClock = startWindowClock(this, this.serving.config.interval, log);
      }
    }
    this.serving = next;
    // The log is changed in place, because every part holds this object.
    Object.assign(log, createLog(config['log.level'], config['log.format']));
    for (const output of next.outputs) await output.apply(this);
  }
}
