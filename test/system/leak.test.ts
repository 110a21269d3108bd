import { once } from 'node:events';
import { renameSync, writeFileSync } from 'node:fs';
import { Agent, createServer } from 'node:http';
import { connect } from 'node:net';
import { describe, expect, onTestFinished, test } from 'vitest';
import type { Exporter } from '../support/exporter.js';
import { getOf, request } from '../support/http.js';
import { host } from '../support/machine.js';
import { temporaryTree } from '../support/tree.js';
import { startWorkload } from '../support/workload.js';
import { createCgroups, TEST_CGROUPS } from './support/cgroups.js';
import { heldBytes, REPORTS_MEMORY } from './support/held-memory.js';
import { ENGINES, serve } from './support/subject.js';

const PATIENCE = { timeout: 20_000, interval: 5 };
const NAME = `leak-${process.pid}`;
const MOST_ROUNDS = 12;
const MOST_BYTES_A_ROUND = 20_000;
/** V8's compiled code and its notes for the compiler would grow for minutes, and hide a small leak. */
const WITHOUT_COMPILERS = {
  ...host,
  cli: () =>
    host
      .cli()
      .toSpliced(1, 0, '--no-opt', '--no-sparkplug', '--no-flush-bytecode', '--no-lazy-feedback-allocation'),
};
const FORMATS = [
  'text/plain',
  'application/openmetrics-text;version=1.0.0',
  'application/vnd.google.protobuf;proto=io.prometheus.client.MetricFamily;encoding=delimited',
];

/** Caches fill in the first rounds, and the host's own tasks come and go. A leak adds to the heap in every round. */
async function expectFlatHeap(exporter: Exporter, work: (round: number) => Promise<void>) {
  const held: number[] = [];
  const growth = () => held.slice(1).map((bytes, round) => bytes - held[round]);
  const isFlat = () =>
    growth()
      .slice(-2)
      .filter((bytes) => bytes < MOST_BYTES_A_ROUND).length === 2;
  while (!isFlat() && held.length < MOST_ROUNDS) {
    await work(held.length);
    // A read or an export that is under way can add to either of these.
    held.push(Math.min(await heldBytes(exporter), await heldBytes(exporter)));
  }
  expect(isFlat(), `bytes added by each round: ${growth().join(', ')}`).toBe(true);
  expect(exporter.log()).not.toMatch(/level=error/);
}

async function oldestWindowMs({ url }: Exporter): Promise<number> {
  return JSON.parse((await request(`${url}/api/v1/windows?scope=host`)).text).exporter.oldestMs;
}

async function startNamedWorkload() {
  const workload = await startWorkload();
  await workload.rename(NAME);
  return workload;
}

describe.each(ENGINES)('on the %s engine the heap does not grow with', (engine) => {
  /** It serves and pushes, and has a workload to show. */
  async function startSubject(settings = {}) {
    const collector = createServer((request, response) => request.resume().on('end', () => response.end()));
    await once(collector.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => collector.close().closeAllConnections());
    const file = `${temporaryTree()}/config.yaml`;
    function configure(changes = {}, otlp = {}) {
      const config = {
        interval: '1h',
        retention: '0s',
        // History grows until it is full, so it must fill within a round.
        history: '1s',
        scope: ['host', 'cpu', 'process', 'thread', 'cgroup'],
        process: { match: `^${NAME}$`, max: 500 },
        cgroup: { match: TEST_CGROUPS },
        otlp: { endpoint: `http://127.0.0.1:${collector.address().port}`, interval: '200ms', ...otlp },
        ...settings,
        ...changes,
      };
      writeFileSync(`${file}.new`, JSON.stringify(config));
      renameSync(`${file}.new`, file);
    }
    configure();
    const { pid } = await startNamedWorkload();
    const subject = { machine: WITHOUT_COMPILERS, engine };
    const exporter = await serve(subject, ['--config.file', file], { env: REPORTS_MEMORY });
    return { exporter, configure, pid };
  }

  test('reloads', async () => {
    const { exporter, configure } = await startSubject();
    const reloads = () => exporter.log().split('msg=reloaded cause=SIGHUP').length;
    await expectFlatHeap(exporter, async () => {
      for (const [at, event] of ['minor-faults', 'alignment-faults', 'cgroup-switches'].entries()) {
        const before = reloads();
        configure({ event }, { timeout: `${10 + at}s` });
        process.kill(exporter.pid, 'SIGHUP');
        await expect.poll(reloads, PATIENCE).toBeGreaterThan(before);
        await exporter.scrapeNow();
      }
    });
  });

  test('series that come and go', async () => {
    const cgroups = await createCgroups(host);
    const { exporter } = await startSubject({ interval: '200ms' });
    const jobs = Array.from({ length: 100 }, (_, job) => `job${job}`);
    const series = (metrics, scope: string) => metrics.samples(`hwc_${scope}_page_faults_total`).length;
    const exports = (metrics) => metrics.value('hwc_exporter_otlp_exports_total', { result: 'success' });
    await expectFlatHeap(exporter, async () => {
      await cgroups.create(...jobs);
      const workload = await startNamedWorkload();
      await cgroups.adopt(jobs[0], workload.pid);
      await workload.spawnIdleChildren(200);
      await exporter.scrapeUntil(
        (metrics) => series(metrics, 'process') > 200 && series(metrics, 'cgroup') >= 100,
      );
      await workload.exit();
      await cgroups.remove(...jobs);
      const ended = await exporter.scrapeUntil(
        (metrics) => series(metrics, 'process') <= 2 && series(metrics, 'cgroup') <= 1,
      );
      const endedMs = Date.now();
      // Their last points are kept until the collector has them.
      await exporter.scrapeUntil((metrics) => exports(metrics) > exports(ended) + 2);
      // History keeps them too, until its windows have passed.
      await expect.poll(() => oldestWindowMs(exporter), PATIENCE).toBeGreaterThan(endedMs);
    });
  });

  test('scrapes', async () => {
    const { exporter } = await startSubject({ interval: '100ms' });
    const agent = new Agent({ keepAlive: true, maxSockets: 1 });
    await expectFlatHeap(exporter, async () => {
      for (let scrape = 0; scrape < 300; scrape++) {
        const headers = { accept: FORMATS[scrape % 3], 'accept-encoding': scrape % 2 ? 'gzip' : 'identity' };
        expect((await request(`${exporter.url}/metrics`, { agent, headers })).status).toBe(200);
      }
    });
  });

  test('web requests', async () => {
    const { exporter, pid } = await startSubject({ interval: '100ms' });
    await exporter.scrapeUntil((metrics) => metrics.has('hwc_process_cpu_usage_cores', { pid }));
    await expectFlatHeap(exporter, async (round) => {
      for (let visit = 0; visit < 40; visit++) {
        const unique = `${round}-${visit}`.repeat(200);
        const statuses = {
          '/': 200,
          '/-/ready': 200,
          [`/view.json?heat=${unique}`]: 200,
          [`/view.json?scope=process&id=${encodeURIComponent(`pid=${pid}&comm=${NAME}`)}`]: 200,
          [`/view.json?scope=process&id=${unique}`]: 404,
          [`/metrics?collect[]=${unique}`]: 400,
          [`/${unique}`]: 404,
        };
        for (const [path, status] of Object.entries(statuses))
          expect((await request(exporter.url + path)).status, path).toBe(status);
        const socket = connect(Number(new URL(exporter.url).port), '127.0.0.1');
        socket.write(getOf('/metrics'), () => socket.resetAndDestroy());
        await once(socket, 'close');
      }
    });
  });
});
