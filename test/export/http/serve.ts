import { onTestFinished } from 'vitest';
import { ExporterStats } from '../../../src/export/exporter-stats.js';
import { TIMEOUTS } from '../../../src/export/http/connections.js';
import { formatListenAddress, parseListenAddress } from '../../../src/export/http/listen-address.js';
import type { Routes } from '../../../src/export/http/reply.js';
import { exporterRoutes } from '../../../src/export/http/routes.js';
import { HttpServer } from '../../../src/export/http/server.js';
import { OPEN_WEB_CONFIG } from '../../../src/export/http/web-config.js';
import { request } from '../../support/http.js';
import { keptLog } from '../../support/kept-log.js';
import { sampleSnapshot } from '../../support/snapshots.js';

export function sourceOf(read = async () => sampleSnapshot()) {
  const stats = new ExporterStats();
  return {
    stats,
    isReady: () => true,
    snapshot: read,
    status: async () => ({
      snapshot: await read(),
      stats,
      screens: [],
      intervalMs: 10_000,
      outputs: [],
      reload: { hasFailed: false, awaitingRestart: [] },
    }),
  };
}

export function routesOf(source = sourceOf()) {
  return exporterRoutes(source, () => 'node-1');
}

/** A server on loopback until the test ends. */
export async function serve(
  routes: Routes = routesOf(),
  { address = '127.0.0.1:0', timeouts = {}, ...own } = {},
) {
  const { lines, log } = keptLog();
  const stats = new ExporterStats();
  const settings = { web: OPEN_WEB_CONFIG, maxRequests: 40, maxConnections: 64, ...own };
  const server = new HttpServer(routes, stats, log, { ...TIMEOUTS, ...timeouts });
  const bound = formatListenAddress(await server.listen(parseListenAddress(address), settings));
  onTestFinished(() => server.close());
  const url = `${settings.web.tls ? 'https' : 'http'}://${bound}`;
  return {
    server,
    lines,
    bound,
    url,
    refused: stats.refusedRequests,
    get: (path: string, options?) => request(url + path, options),
    configure: (web) => server.configure({ ...settings, web }),
  };
}
