import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { host } from '../support/machine.js';
import { temporaryTree } from '../support/tree.js';
import { startWorkload } from '../support/workload.js';
import { expectWithin } from './support/counts.js';
import { launchPrometheus } from './support/prometheus-api.js';
import { serve } from './support/subject.js';

const PATIENCE = { timeout: 60_000, interval: 250 };
const NAME = 'hwc "\\\n名';
const CONFIG = 'scope: process\nprocess.match: ^hwc "\n';

/** One job takes what Prometheus asks for by default, which with this feature is protobuf. */
async function scrapeWithZeroIngestion(url: string) {
  const static_configs = [{ targets: [new URL(url).host] }];
  const config = {
    global: { scrape_interval: '1s' },
    scrape_configs: [
      { job_name: 'default', static_configs },
      { job_name: 'text', static_configs, scrape_protocols: ['OpenMetricsText1.0.0'] },
    ],
  };
  const { api } = await launchPrometheus(temporaryTree({ 'prometheus.yml': JSON.stringify(config) }), {
    version: 3,
    flags: ['--enable-feature=created-timestamp-zero-ingestion', '--scrape.discovery-reload-interval=100ms'],
  });
  const query = async (text: string) => (await api('query', { query: text })).result;
  await vi.waitFor(async () => expect(await query('up == 1')).toHaveLength(2), PATIENCE);
  return query;
}

test('with zero ingestion, work before the first scrape is an increase, and no series is added', async () => {
  const file = join(temporaryTree({ 'config.yaml': CONFIG }), 'config.yaml');
  const exporter = await serve({ machine: host, engine: 'bpf' }, ['--config.file', file]);
  await exporter.scrape();
  const bornMs = Date.now();
  const workload = await startWorkload();
  await workload.rename(NAME);
  await workload.touch(20_000);
  await exporter.scrape();

  const reloadMs = Date.now();
  writeFileSync(file, `${CONFIG}event: minor-faults\n`);
  await exporter.scrapeUntil(() => exporter.log().includes('msg=reloaded'));
  await workload.touch(20_000);
  await exporter.scrapeUntil((metrics) => metrics.has('hwc_process_minor_faults_total', { comm: NAME }));

  const query = await scrapeWithZeroIngestion(exporter.url);
  async function firstSamples(metric: string, job: string) {
    const [{ values }] = await query(
      `hwc_process_${metric}_total{job="${job}",comm=${JSON.stringify(NAME)}}[5m]`,
    );
    return values.map(([seconds, value]) => ({ timeMs: seconds * 1000, value: Number(value) }));
  }

  const [zero, first] = await firstSamples('page_faults', 'default');
  expect(zero.value).toBe(0);
  expect(zero.timeMs).toBeLessThanOrEqual(reloadMs);
  expect(zero.timeMs).toBeGreaterThan(bornMs - 60_000);
  expectWithin(2, first.value, 40_000);
  expect((await firstSamples('page_faults', 'text'))[0].value).toBe(first.value);

  const [addedZero, addedFirst] = await firstSamples('minor_faults', 'default');
  expect(addedZero.value).toBe(0);
  expect(addedZero.timeMs).toBeGreaterThanOrEqual(reloadMs);
  expectWithin(2, addedFirst.value, 20_000);

  // A gauge can come or go between the two jobs' scrapes.
  const seriesOf = async (job: string) =>
    (await query(`{job="${job}"}`)).map(({ metric }) => JSON.stringify({ ...metric, job: '' })).sort();
  await vi.waitFor(async () => expect(await seriesOf('default')).toEqual(await seriesOf('text')), PATIENCE);
});
