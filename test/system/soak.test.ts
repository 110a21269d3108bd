import { once } from 'node:events';
import { readdirSync, renameSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { connect } from 'node:net';
import { setTimeout } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { host } from '../support/machine.js';
import { PACKAGE_ROOT } from '../support/product.js';
import { seriesKey } from '../support/prometheus-text.js';
import { temporaryTree } from '../support/tree.js';
import { startWorkload } from '../support/workload.js';
import { createCgroups, TEST_CGROUPS } from './support/cgroups.js';
import { heldBytes, REPORTS_MEMORY } from './support/held-memory.js';
import { ENGINES, serve } from './support/subject.js';

/** `npm run soak` makes it 20 minutes. */
const SECONDS = Number(process.env.HWC_SOAK_SECONDS ?? 20);
// The heap needs minutes to find its size, so a short run can only show that nothing runs away.
const MEMORY_GROWTH = SECONDS >= 600 ? 1.1 : 1.5;
// Resident memory swings by more than a few reloads could leak. The heap at rest, after a collection, does not.
const HELD_GROWTH_MB = 5;
/** Each half ends with these, so that a short soak has enough reloads for a leak to show. */
const EXTRA_RELOADS = 10;

const RETENTION_MS = 5000;

/** Through the shell part of the program, which chooses Node's flags. */
const AS_INSTALLED = { ...host, cli: () => [`${PACKAGE_ROOT}/bin/hwc-exporter.js`] };

const median = (values: number[]) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** An OTLP receiver that can go away and come back on the same port. */
async function fickleCollector() {
  const collector = {
    port: 0,
    exports: 0,
    toggle: () => (server.listening ? stop() : listen()),
    recover: async () => server.listening || listen(),
  };
  const server = createServer((request, response) => {
    request.resume().on('end', () => {
      collector.exports++;
      response.end();
    });
  });
  async function listen() {
    await once(server.listen(collector.port, '127.0.0.1'), 'listening');
    collector.port = server.address().port;
  }
  async function stop() {
    server.close().closeAllConnections();
  }
  await listen();
  onTestFinished(stop);
  return collector;
}

async function watchedExporter(engine: string, collectorPort: number) {
  const file = `${temporaryTree()}/config.yaml`;
  let reloads = 0;
  function writeConfig() {
    const config = {
      interval: '1s',
      retention: `${RETENTION_MS}ms`,
      event: [reloads++ % 2 ? 'minor-faults' : 'alignment-faults'],
      cgroup: { match: TEST_CGROUPS },
      otlp: { endpoint: `http://127.0.0.1:${collectorPort}`, interval: '2s' },
    };
    writeFileSync(`${file}.new`, JSON.stringify(config));
    renameSync(`${file}.new`, file);
  }
  writeConfig();
  const exporter = await serve({ machine: AS_INSTALLED, engine }, ['--config.file', file], {
    env: REPORTS_MEMORY,
  });
  const heldMb: number[] = [];
  const history: { descriptors: number; residentMb: number; series: number }[] = [];
  let previous = new Map<string, number>();
  const lastLiveMs = new Map<string, number>();
  /** A neighbour's series begins and ends with that of the target that waits for it. */
  const targetOf = ({ name, labels }) =>
    seriesKey({
      name: name.split('_')[1],
      labels: Object.fromEntries(Object.entries(labels).filter(([label]) => !label.startsWith('by_'))),
    });

  async function reload() {
    const start = exporter.log().length;
    writeConfig();
    process.kill(exporter.pid, 'SIGHUP');
    await expect.poll(() => exporter.log().slice(start), { timeout: 60_000 }).toContain('msg=reloaded');
  }

  return {
    engine,
    history,
    heldMb,
    log: exporter.log,
    reload,
    /** Notes the heap once the churn's series have expired, and the collector has their last points. */
    async weighAtRest() {
      for (let extra = 0; extra < EXTRA_RELOADS; extra++) await reload();
      const exports = (metrics) => metrics.value('hwc_exporter_otlp_exports_total', { result: 'success' });
      const rested = await exporter.scrapeUntil(
        ({ all }) => !all.some(({ labels }) => /-job\d+$/.test(labels.cgroup)),
      );
      await exporter.scrapeUntil((metrics) => exports(metrics) > exports(rested) + 1);
      heldMb.push(Math.min(await heldBytes(exporter), await heldBytes(exporter)) / 1e6);
    },
    async hangUp() {
      const socket = connect(Number(new URL(exporter.url).port), '127.0.0.1');
      await once(socket, 'connect');
      socket.write('GET /metrics HTTP/1.1\r\nHost: localhost\r\n\r\n', () => socket.resetAndDestroy());
    },
    /** The parser refuses a scrape that has a series twice. */
    async check() {
      const metrics = await exporter.scrapeNow();
      // The event that comes and goes starts from zero each time.
      const counters = metrics.all.filter(
        ({ name }) => name.endsWith('_total') && !/m..or_faults/.test(name),
      );
      const current = new Map(counters.map((sample) => [seriesKey(sample), sample.value]));
      // A target that ended a retention ago can expire and start afresh between two scrapes. Gauges show that it lives.
      const hasExpired = (sample) =>
        performance.now() - (lastLiveMs.get(targetOf(sample)) ?? Number.NaN) > RETENTION_MS;
      const fallen = counters.filter((sample) => sample.value < (previous.get(seriesKey(sample)) ?? 0));
      expect(fallen.filter((sample) => !hasExpired(sample))).toEqual([]);
      for (const sample of metrics.all) {
        const isNew =
          sample.name.endsWith('_cpu_seconds_total') &&
          (!previous.has(seriesKey(sample)) || fallen.includes(sample));
        if (!sample.name.startsWith('hwc_')) continue;
        if (isNew || sample.name.endsWith('_cpu_usage_cores'))
          lastLiveMs.set(targetOf(sample), performance.now());
      }
      previous = current;
      history.push({
        descriptors: readdirSync(`/proc/${exporter.pid}/fd`).length,
        residentMb: Math.round(metrics.value('process_resident_memory_bytes') / 1e6),
        series: metrics.all.length,
      });
    },
  };
}

test(`both engines stay true and flat through ${SECONDS} s of abuse`, {
  timeout: (SECONDS + 300) * 1000,
}, async () => {
  const cgroups = await createCgroups(host, ['storm']);
  const collector = await fickleCollector();
  const exporters = await Promise.all(ENGINES.map((engine) => watchedExporter(engine, collector.port)));
  const storm = await startWorkload();
  await cgroups.adopt('storm', storm.pid);

  let rounds = 0;
  async function churn() {
    const round = rounds++;
    const jobs = Array.from({ length: 20 }, (_, index) => `round${round}-job${index}`);
    await cgroups.create(...jobs);
    const workload = await startWorkload();
    await cgroups.adopt(jobs[0], workload.pid);
    await workload.spawnIdleChildren(30);
    await setTimeout(600);
    await workload.exit();
    await cgroups.remove(...jobs);
  }

  let endMs = 0;
  async function every(pauseMs: number, act: () => unknown) {
    try {
      while (performance.now() < endMs) {
        await act();
        await setTimeout(pauseMs);
      }
    } finally {
      endMs = 0;
    }
  }
  for (let half = 0; half < 2; half++) {
    endMs = performance.now() + (SECONDS / 2) * 1000;
    await Promise.all([
      every(500, () => storm.forkShortLived(300, 5)),
      every(100, churn),
      every(5000, collector.toggle),
      ...exporters.flatMap(({ check, hangUp, reload }) => [
        every(400, check),
        every(150, hangUp),
        every(7000, reload),
      ]),
    ]);
    await collector.recover();
    await Promise.all(exporters.map(({ weighAtRest }) => weighAtRest()));
  }

  expect(collector.exports).toBeGreaterThan(0);
  for (const { engine, history, heldMb, log } of exporters) {
    const quarter = (index: number, field: string) =>
      median(
        history
          .slice((history.length * index) >> 2, (history.length * (index + 1)) >> 2)
          .map((point) => point[field]),
      );
    const [descriptors, residentMb, series] = ['descriptors', 'residentMb', 'series'].map((field) =>
      [0, 1, 2, 3].map((index) => quarter(index, field)),
    );
    console.log(engine, JSON.stringify({ scrapes: history.length, descriptors, residentMb, series, heldMb }));
    // The perf engine holds more while a round's tasks and cgroups live.
    expect.soft(descriptors[3], engine).toBeLessThan(descriptors[1] + (engine === 'perf' ? 400 : 10));
    expect.soft(residentMb[3], engine).toBeLessThan(residentMb[1] * MEMORY_GROWTH);
    expect.soft(heldMb[1], engine).toBeLessThan(heldMb[0] + HELD_GROWTH_MB);
    expect.soft(log()).not.toMatch(/level=error/);
  }
});
