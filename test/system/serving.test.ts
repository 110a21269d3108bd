import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { hashSync } from 'bcryptjs';
import { expect, test, vi } from 'vitest';
import { createAuthority } from '../support/certificates.js';
import { startExporter } from '../support/exporter.js';
import { getOf, request, stalledClient } from '../support/http.js';
import { collect, host, start } from '../support/machine.js';
import { parseMetrics, seriesKey } from '../support/prometheus-text.js';
import { temporaryTree } from '../support/tree.js';
import { launchPrometheus } from './support/prometheus-api.js';
import { ONLY_OURS, startCountedWorkload } from './support/subject.js';

const PATIENCE = { timeout: 60_000, interval: 250 };

/** Gives the address that the command logs, once it has logged `ready`. */
async function startServer(command: string[], ready: string) {
  const log = collect((await start(command)).stderr);
  await vi.waitFor(() => expect(log()).toContain(ready), PATIENCE);
  return /(?:listening|Listening on") address=(\S+)/.exec(log())[1];
}

test('Prometheus scrapes over TLS with a password or a certificate, and without them sees nothing', async () => {
  const authority = createAuthority();
  const [server, client] = [authority.issue(), authority.issue(['prometheus'])];
  const webs = {
    password: { tls_server_config: server, basic_auth_users: { prometheus: hashSync('right', 10) } },
    certificate: {
      tls_server_config: {
        ...server,
        client_ca: authority.cert,
        client_auth_type: 'RequireAndVerifyClientCert',
      },
    },
  };
  const folder = temporaryTree({ ca: authority.cert, ...client });
  const [password, certificate] = await Promise.all(
    Object.entries(webs).map(([name, web]) => {
      writeFileSync(join(folder, name), JSON.stringify(web));
      return startServer(
        [...host.cli(), '--web.listen-address=127.0.0.1:0', '--web.config.file', join(folder, name)],
        'msg=ready',
      );
    }),
  );

  const job = (job_name: string, target: string, more = {}) => ({
    job_name,
    scheme: 'https',
    tls_config: { ca_file: 'ca' },
    static_configs: [{ targets: [target] }],
    ...more,
  });
  const scrape_configs = [
    job('password', password, { basic_auth: { username: 'prometheus', password: 'right' } }),
    job('wrong password', password, { basic_auth: { username: 'prometheus', password: 'wrong' } }),
    job('no password', password),
    job('no password, status page', password, { metrics_path: '/' }),
    job('certificate', certificate, { tls_config: { ca_file: 'ca', cert_file: 'cert', key_file: 'key' } }),
    job('no certificate', certificate),
    job('no certificate, status page', certificate, { metrics_path: '/' }),
  ];
  writeFileSync(
    join(folder, 'prometheus.yml'),
    JSON.stringify({ global: { scrape_interval: '2s' }, scrape_configs }),
  );
  const { api } = await launchPrometheus(folder);

  await vi.waitFor(async () => {
    const { activeTargets } = await api('targets');
    const outcomes = activeTargets.map(({ scrapePool, health, lastError }) => [
      scrapePool,
      /\b40\d\b/.exec(lastError)?.[0] ?? health,
    ]);
    expect(Object.fromEntries(outcomes)).toEqual({
      password: 'up',
      'wrong password': '401',
      'no password': '401',
      'no password, status page': '401',
      certificate: 'up',
      'no certificate': '403',
      'no certificate, status page': '403',
    });
    const { result } = await api('query', { query: 'hwc_host_cpu_seconds_total' });
    expect(result.map(({ metric }) => metric.job).sort()).toEqual(['certificate', 'password']);
  }, PATIENCE);
  // Only OpenMetrics has units.
  expect((await api('metadata')).hwc_host_cpu_seconds).toMatchObject([{ type: 'counter', unit: 'seconds' }]);
  for (const target of [password, certificate]) {
    expect((await request(`https://${target}/-/ready`, { ca: authority.cert })).status).toBe(200);
  }
});

test('twenty scrapers, five of them stalled, and a reload: no error, and no counter goes down', async () => {
  const file = join(temporaryTree({ 'config.yaml': 'interval: 1s' }), 'config.yaml');
  const exporter = await startExporter(['--config.file', file, '--process.max=400', ...ONLY_OURS]);
  const { workload, pid } = await startCountedWorkload(exporter, {});
  await workload.spawnIdleChildren(300);
  await workload.touch(1000);
  const { text } = await exporter.scrape();
  // Loopback buffers megabytes, so a client asks for that much before it stops reading.
  const flood = getOf('/metrics').repeat(Math.ceil(16e6 / text.length));
  for (const sent of [flood, flood, flood, '', 'GET /metrics HTTP/1.1\r\n'])
    await stalledClient(exporter.url, sent);

  const started = new Set<number>();
  const scrapers = Array.from({ length: 15 }, async (_, index) => {
    const headers = index % 2 ? { 'accept-encoding': 'gzip' } : {};
    const seen = new Map<string, number>();
    for (let sinceReload = 0; sinceReload < 3; ) {
      const { status, body } = await request(`${exporter.url}/metrics`, { headers });
      expect(status).toBe(200);
      const metrics = parseMetrics(index % 2 ? gunzipSync(body) : body);
      const counters = metrics.all.filter(({ name }) => name.endsWith('_total'));
      expect(counters.filter((sample) => sample.value < seen.get(seriesKey(sample)))).toEqual([]);
      for (const sample of counters) seen.set(seriesKey(sample), sample.value);
      expect(metrics.value('hwc_process_page_faults_total', { pid })).toBeGreaterThanOrEqual(1000);
      started.add(index);
      if (metrics.has('hwc_host_minor_faults_total')) sinceReload++;
    }
  });
  const reload = vi
    .waitFor(() => expect(started.size).toBe(15), PATIENCE)
    .then(() => {
      writeFileSync(file, 'interval: 1s\nevent: minor-faults');
      process.kill(exporter.pid, 'SIGHUP');
    });
  await Promise.all([...scrapers, reload]);
  await exporter.scrapeUntil((metrics) => metrics.has('hwc_process_cpu_usage_cores', { pid }));
  await exporter.scrapeUntil(
    (metrics) => metrics.value('hwc_exporter_refused_requests_total', { reason: 'stalled' }) === 3,
  );
});
