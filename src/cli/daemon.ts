import { isDeepStrictEqual } from 'node:util';
import { FileWatch } from '../config/file-watch.js';
import type { ListenAddress } from '../export/http/listen-address.js';
import { HttpServer } from '../export/http/server.js';
import { securityOf } from '../export/http/web-config.js';
import type { Pusher } from '../export/otlp/pusher.js';
import type { OtlpSettings } from '../export/otlp/settings.js';
import { Scraper } from '../export/prometheus/scraper.js';
import { exporterRoutes, type Source } from '../export/routes.js';
import { ExporterStats } from '../export/stats.js';
import type { Status } from '../export/status/status.js';
import { Sampler } from '../sampler/sampler.js';
import { startWindowClock } from '../sampler/window-clock.js';
import { messageOf } from '../support/errors.js';
import { createLog, type Log } from '../support/log.js';
import type { GivenByKey } from '../support/setting.js';
import { checkStaysProtected, loadServing, measuresTheSame, type Serving } from './serving.js';
import { loadMeasuring, logRemarks, setUp } from './set-up.js';

const POLL_MS = 1000;

interface Parts {
  readonly flags: GivenByKey;
  readonly watch: FileWatch;
  readonly stats: ExporterStats;
  readonly sampler: Sampler;
  readonly server: HttpServer | undefined;
  /** As it was asked for. */
  readonly address: ListenAddress | undefined;
}

/** The running exporter: its sampler and its outputs, kept in step with the configuration. */
export class Daemon implements Source {
  readonly scraper: Scraper;
  private pusher: Pusher | undefined;
  private stopClock: () => void;
  private readonly poller: NodeJS.Timeout;
  private reloads = Promise.resolve();
  private reloadWaits = false;
  private stopping = false;

  private constructor(
    private readonly parts: Parts,
    private serving: Serving,
    readonly log: Log,
  ) {
    const { sampler, stats, watch } = parts;
    this.scraper = new Scraper(() => sampler.snapshot(), stats);
    this.stopClock = startWindowClock(sampler, serving.config.interval, log);
    this.poller = setInterval(() => {
      const changed = watch.poll();
      if (changed !== undefined) this.reload(changed);
    }, POLL_MS);
  }

  static async start(flags: GivenByKey): Promise<Daemon> {
    const watch = new FileWatch();
    const { log, ...measuring } = await setUp(flags, (file) => watch.add(file));
    const serving = await loadServing(measuring, watch);
    const stats = new ExporterStats();
    const address = serving.config['web.listen-address'];

    // The port comes first: a clash is found before any counter opens, and probes are answered meanwhile.
    let ready: Daemon | undefined;
    const server =
      address &&
      new HttpServer(
        exporterRoutes(() => ready),
        stats,
        log,
      );
    if (address) await server?.listen(address, serving.server);
    const sampler = await Sampler.start(serving.plan, serving.settings, log).catch(async (error: unknown) => {
      await server?.close();
      throw error;
    });
    const daemon = new Daemon({ flags, watch, stats, sampler, server, address }, serving, log);
    await daemon.push(serving.otlp);
    ready = daemon;
    return daemon;
  }

  async status(): Promise<Status> {
    const { sampler, stats } = this.parts;
    const snapshot = await sampler.snapshot();
    const { config, screens, otlp } = this.serving;
    return { snapshot, stats, screens, otlp, intervalMs: config.interval };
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
    const { sampler, server } = this.parts;
    this.stopping = true;
    clearInterval(this.poller);
    await this.reloads;
    this.stopClock();
    // A read of its own, since a shared one could leave the last moments out of the last export.
    if (this.pusher) await sampler.closeWindow().catch(() => {});
    await Promise.all([server?.close(), this.pusher?.shutdown()]);
    await sampler.close();
  }

  private async reloadNow(cause: string): Promise<void> {
    const { flags, watch, stats } = this.parts;
    watch.clear();
    try {
      const next = await loadServing(await loadMeasuring(flags, (file) => watch.add(file)), watch);
      await this.apply(next);
      logRemarks(this.log, next);
      stats.loadedMs = Date.now();
      stats.reloadFault = undefined;
      this.log.info('reloaded', { cause });
    } catch (error) {
      stats.reloadFault = messageOf(error);
      this.log.error('cannot reload; the old configuration stays in use', {
        cause,
        error: stats.reloadFault,
      });
      // A mistake in the config file must not keep renewed certificates out until the old ones expire.
      await loadServing(this.serving, watch)
        .then((renewed) => this.apply(renewed))
        .catch(() => {});
    }
  }

  /** Whatever can still refuse comes first, so that a refusal changes nothing. */
  private async apply(next: Serving): Promise<void> {
    const { serving: old, log } = this;
    const { sampler, server, address } = this.parts;
    const { config } = next;
    checkStaysProtected(old, next);
    const remeasures = !measuresTheSame(old, next);
    if (remeasures || config.interval !== old.config.interval) {
      this.stopClock();
      try {
        if (remeasures) await sampler.reconfigure(next.plan, next.settings);
        this.serving = next;
      } finally {
        this.stopClock = startWindowClock(sampler, this.serving.config.interval, log);
      }
    }
    this.serving = next;
    // In place, because every part holds this object.
    Object.assign(log, createLog(config['log.level'], config['log.format']));
    await server?.configure(next.server);
    const security = securityOf(next.server.web);
    if (!isDeepStrictEqual(security, securityOf(old.server.web))) log.warn('access has changed', security);
    if (!isDeepStrictEqual(next.otlp, old.otlp)) await this.push(next.otlp);
    if (!isDeepStrictEqual(config['web.listen-address'], address)) {
      log.warn('web.listen-address cannot change while the exporter runs; restart it to use the new one');
    }
  }

  private async push(settings: OtlpSettings | undefined): Promise<void> {
    if (!settings) {
      await this.pusher?.pause();
    } else if (this.pusher) {
      this.pusher.configure(settings);
    } else {
      // Imported here because the OpenTelemetry libraries cost start-up time and memory.
      const { Pusher } = await import('../export/otlp/pusher.js');
      const { sampler, stats } = this.parts;
      this.pusher = new Pusher(() => sampler.snapshot(), stats, settings, this.log);
    }
  }
}
