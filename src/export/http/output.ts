import { isDeepStrictEqual } from 'node:util';
import type { Snapshot } from '../../sampler/snapshot.js';
import { NeedsRestartError, Place } from '../../support/errors.js';
import { printable } from '../../support/printable.js';
import type { ValuesOf } from '../../support/setting.js';
import type { Recorder } from '../live/recorder.js';
import type { LoadContext, LoadedOutput, Output, OutputContext } from '../output.js';
import { WEB_SETTINGS } from './flags.js';
import type { ListenTarget } from './listen.js';
import type { ListenAddress } from './listen-address.js';
import type { HttpServer, ServerSettings } from './server.js';
import { requireSystemdSockets, systemdSockets } from './systemd-sockets.js';
import { lostProtections, OPEN_WEB_CONFIG, securityOf, type WebConfig } from './web-config.js';

async function loadWebConfig(file: string | undefined, read: LoadContext['readFile']): Promise<WebConfig> {
  if (file === undefined) return OPEN_WEB_CONFIG;
  // Imported here because YAML, zod and TLS cost start-up time and memory.
  const { parseWebConfig } = await import('./config-file/parse.js');
  return parseWebConfig(read(file), file, read);
}

/** Serves /metrics, the live view and the probes. */
export class HttpOutput implements Output {
  readonly settings = WEB_SETTINGS;
  private server: HttpServer | undefined;
  private addressesAtStart: readonly ListenAddress[] | 'systemd' = [];
  private recorder: Recorder | undefined;
  private web = OPEN_WEB_CONFIG;

  async load(values: ValuesOf<typeof WEB_SETTINGS>, context: LoadContext): Promise<LoadedOutput> {
    const { readFile, paths, hostName, environment } = context;
    const addresses = values['web.systemd-socket'] ? 'systemd' : values['web.listen-address'];
    const web = await loadWebConfig(values['web.config.file'], readFile);
    this.requireProtections(web, values['web.config.file']);
    const settings = {
      web,
      maxRequests: values['web.max-requests'],
      maxConnections: values['web.max-connections'],
    };
    const awaitingRestart = (): string[] => {
      if (isDeepStrictEqual(addresses, this.addressesAtStart)) return [];
      return [
        [addresses, this.addressesAtStart].includes('systemd') ? 'web.systemd-socket' : 'web.listen-address',
      ];
    };
    const recording = { paths, hostName, spanMs: values.history };
    return {
      isOn: addresses === 'systemd' || addresses.length > 0,
      warnings: web.warnings,
      awaitingRestart,
      open: async (source) => {
        this.addressesAtStart = addresses;
        this.web = web;
        if (addresses === 'systemd') return;
        if (systemdSockets(environment).length > 0)
          source.log.warn('the sockets that systemd passed are not used without --web.systemd-socket');
        // The port comes first: a clash is found before any counter opens, and probes are answered meanwhile.
        await this.listen(addresses, settings, source, recording);
      },
      // The request that made systemd start us waits in the socket until now, and so gets no 503.
      started: async (source) => {
        if (addresses !== 'systemd') return;
        await this.listen(requireSystemdSockets(environment), settings, source, recording);
        await this.noteCounters(source);
      },
      apply: async (source) => {
        const { log } = source;
        for (const remark of [...web.warnings, ...web.notes]) log.warn(remark);
        await this.server?.configure(settings);
        if (this.recorder) Object.assign(this.recorder, recording);
        if (!isDeepStrictEqual(securityOf(web), securityOf(this.web)))
          log.warn('access has changed', securityOf(web));
        this.web = web;
        for (const key of awaitingRestart())
          log.warn(`${key} cannot change while the exporter runs; restart it to use the new one`);
        await this.noteCounters(source);
      },
    };
  }

  windowClosed(snapshot: Snapshot, intervalMs: number): void {
    this.recorder?.record(snapshot, intervalMs);
    this.server?.fitBeside(snapshot);
  }

  async close(): Promise<void> {
    await this.server?.close();
  }

  private async noteCounters(source: OutputContext): Promise<void> {
    if (!this.server) return;
    const snapshot = await source.snapshot();
    this.server.measureRoom(snapshot);
    this.recorder?.begin(snapshot);
  }

  private async listen(
    targets: readonly ListenTarget[],
    settings: ServerSettings,
    source: OutputContext,
    { paths, hostName, spanMs }: Pick<Recorder, 'paths' | 'hostName' | 'spanMs'>,
  ): Promise<void> {
    if (targets.length === 0) return;
    const [{ HttpServer }, { exporterRoutes }, { liveRoutes, Recorder }] = await Promise.all([
      import('./server.js'),
      import('./routes.js'),
      import('../live/routes.js'),
    ]);
    const recorder = new Recorder(paths, spanMs, hostName);
    this.recorder = recorder;
    const routes = new Map([
      ...exporterRoutes(source, () => recorder.hostName),
      ...liveRoutes(recorder, source),
    ]);
    this.server = new HttpServer(routes, source.stats, source.log);
    for (const target of targets) await this.server.listen(target, settings);
  }

  /** A failed write can leave a file that is valid, and lets more clients in. */
  private requireProtections(web: WebConfig, file: string | undefined): void {
    const lost = lostProtections(this.web, web);
    if (lost.length === 0) return;
    const subject = file === undefined ? 'the configuration, without web.config.file,' : printable(file);
    throw new NeedsRestartError(
      `${subject} no longer sets ${lost.join(' or ')}; if that is meant, restart the exporter`,
      file === undefined ? [] : [new Place(file)],
    );
  }
}
