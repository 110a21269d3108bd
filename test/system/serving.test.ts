import { chmodSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { Agent } from 'node:http';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { gunzipSync } from 'node:zlib';
import { hashSync } from 'bcryptjs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { createAuthority } from '../support/certificates.js';
import { startExporter } from '../support/exporter.js';
import { getOf, request, stalledClient } from '../support/http.js';
import { collect, host, ORDINARY_USER, start } from '../support/machine.js';
import { parseMetrics, seriesKey } from '../support/prometheus-text.js';
import { temporaryTree } from '../support/tree.js';
import { startWorkload } from '../support/workload.js';
import { launchPrometheus } from './support/prometheus-api.js';
import { ENGINES, ONLY_OURS, serve, startCountedWorkload } from './support/subject.js';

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

/** Flags for an exporter that asks for a password, and the headers that give it. */
function withPassword() {
  const folder = temporaryTree({
    web: JSON.stringify({ basic_auth_users: { alice: hashSync('right', 4) } }),
  });
  chmodSync(folder, 0o755);
  const headers = { authorization: `Basic ${btoa('alice:right')}` };
  return { flags: ['--web.config.file', join(folder, 'web')], headers };
}

// Another user's terminal cannot be opened anew, so a write to it blocks, as one to a file on a dead mount does.
test.each([
  ['terminal', 0, { status: 0, signal: null }],
  ['pipe', 0, { status: 0, signal: null }],
  ['socket', 0, { status: 0, signal: null }],
  ['terminal', ORDINARY_USER, { status: null, signal: 'SIGTERM' }],
])(
  'a %s that takes no more of the log of user %i stops neither scrapes nor SIGTERM',
  async (kind, uid, exit) => {
    const relay = fileURLToPath(new URL('support/stderr-relay.py', import.meta.url));
    const machine = { ...host, cli: () => ['python3', relay, kind, `${uid}`, ...host.cli(uid || undefined)] };
    const { flags, headers } = withPassword();
    const exporter = await startExporter([...flags, '--scope=process', '--log.level=debug', ...ONLY_OURS], {
      machine,
    });
    await vi.waitFor(() => expect(exporter.log()).toContain('msg=ready'), PATIENCE);
    const reader = Number(/reader=(\d+)/.exec(exporter.log())[1]);
    const resumeReader = () => void (existsSync(`/proc/${reader}`) && process.kill(reader, 'SIGCONT'));
    onTestFinished(resumeReader);

    const agent = new Agent({ keepAlive: true });
    const get = (options = {}) =>
      request(`${exporter.url}/metrics`, {
        agent,
        signal: AbortSignal.timeout(PATIENCE.timeout),
        ...options,
      });
    const dropped = async () =>
      parseMetrics((await get({ headers })).body).value('hwc_exporter_dropped_log_lines_total');
    /** Each refused request is a line of the log. Gives their number. */
    async function overflowLog() {
      const before = await dropped();
      process.kill(reader, 'SIGSTOP');
      let lines = 0;
      while ((await dropped()) === before) {
        expect(lines).toBeLessThan(10_000);
        for (const end = lines + 500; lines < end; lines++) expect((await get()).status).toBe(401);
      }
      return lines;
    }

    const lines = await overflowLog();
    const lost = await dropped();
    resumeReader();
    await vi.waitFor(
      () => expect(exporter.log()).toContain(`msg="dropped lines of the log" lines=${lost}\n`),
      PATIENCE,
    );
    const whole = /^time=\S+ level=debug msg="refused a request" client=127.0.0.1 status=401$/gm;
    expect(exporter.log().match(whole)).toHaveLength(lines - lost);

    await overflowLog();
    const exited = exporter.stop();
    await vi.waitFor(() => expect(existsSync(`/proc/${exporter.pid}`)).toBe(false), PATIENCE);
    resumeReader();
    expect(await exited).toEqual(exit);
  },
);

test.each(ENGINES)(
  'idle connections keep no scrape out under a low descriptor limit, on %s',
  async (engine) => {
    await (await startWorkload()).spawnIdleChildren(100);
    const { flags, headers } = withPassword();
    const args = [...flags, '--web.max-connections=1000', ...ONLY_OURS];
    const exporter = await serve({ machine: host, engine }, args, { descriptors: 256 });
    for (let idle = 0; idle < 300; idle++) await stalledClient(exporter.url);

    expect((await request(`${exporter.url}/-/healthy`)).status).toBe(200);
    // The check of a password starts a thread, and a reload reads files. Both take descriptors.
    process.kill(exporter.pid, 'SIGHUP');
    await vi.waitFor(() => expect(exporter.log()).toContain('msg=reloaded'), PATIENCE);
    const metrics = parseMetrics((await request(`${exporter.url}/metrics`, { headers })).body);
    expect(metrics.sum('hwc_exporter_errors_total')).toBe(0);
    const allowed = Number(
      /too few descriptors for web.max-connections" connections=(\d+)/.exec(exporter.log())[1],
    );
    expect(allowed).toBeGreaterThanOrEqual(16);
    expect(metrics.value('hwc_exporter_evicted_connections_total')).toBeGreaterThanOrEqual(300 - allowed);
  },
);

test.each(ENGINES)(
  'the CPU time that reloads lose on %s is within the gap that they publish',
  async (engine) => {
    const file = join(temporaryTree({ 'config.yaml': '' }), 'config.yaml');
    const exporter = await serve({ machine: host, engine }, ['--config.file', file, ...ONLY_OURS]);
    const { workload, pid } = await startCountedWorkload(exporter, {});
    async function totals() {
      const metrics = await exporter.scrape();
      return {
        ran: Number.parseInt(readFileSync(`/proc/${pid}/schedstat`, 'utf8'), 10) / 1e9,
        counted: metrics.value('hwc_process_cpu_seconds_total', { pid }),
        gap: metrics.value('hwc_exporter_reload_gap_seconds_total'),
      };
    }
    const before = await totals();
    await workload.spin();
    for (let reload = 1; reload <= 10; reload++) {
      writeFileSync(file, `process.max: ${1000 + reload}`);
      process.kill(exporter.pid, 'SIGHUP');
      await expect
        .poll(() => exporter.log().split('msg=counting').length, { ...PATIENCE, interval: 10 })
        .toBeGreaterThan(reload + 1);
    }
    await workload.rest();
    const after = await totals();
    const lost = after.ran - before.ran - (after.counted - before.counted);
    expect([before.gap, after.gap > 0]).toEqual([0, true]);
    expect(lost).toBeLessThan(after.gap);
  },
);
