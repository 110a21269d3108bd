import { readdirSync, readlinkSync } from 'node:fs';
import { Gauge, Registry } from 'prom-client';
import { expect, onTestFinished, test, vi } from 'vitest';
import { HwcMetricProducer, pushHwcMetrics } from '../../src/library/opentelemetry.js';
import { collectHwcMetrics } from '../../src/library/prom-client.js';
import { Sampler } from '../../src/sampler/sampler.js';
import { collect, run, start } from '../support/machine.js';
import { startReceiver } from '../support/otlp.js';
import { PACKAGE_ROOT } from '../support/product.js';
import { parseMetrics } from '../support/prometheus-text.js';
import { skipUnlessCounting } from '../support/rights.js';

const CPU = 'hwc_process_cpu_seconds_total';

function collecting(options = {}, register = new Registry()) {
  const metrics = collectHwcMetrics({ register, ...options });
  onTestFinished(() => metrics.close());
  return { ...metrics, register, scrape: async () => parseMetrics(await register.metrics()) };
}

function openCounters() {
  const isCounter = (descriptor: string) => {
    try {
      return readlinkSync(`/proc/self/fd/${descriptor}`).includes('perf_event');
    } catch {
      return false;
    }
  };
  return readdirSync('/proc/self/fd').filter(isCounter).length;
}

/** The package finds itself by its name. */
const node = (script: string) => run([process.execPath, '-e', script], { cwd: PACKAGE_ROOT });

test('each scrape reads anew, and has this process and no other series', async (context) => {
  skipUnlessCounting(context);
  const { scrape } = collecting();
  const [first, second] = [await scrape(), await scrape()];
  expect(second.samples(CPU).map(({ labels }) => labels)).toEqual([
    { pid: `${process.pid}`, comm: expect.any(String) },
  ]);
  expect(second.value(CPU)).toBeGreaterThan(first.value(CPU));
  expect(second.value('hwc_event_available', { event: 'page-faults', reason: 'ok' })).toBe(1);
  expect(second.families.has('hwc_process_cpu_quota_cores')).toBe(false);
});

test('options choose screens and events', async (context) => {
  skipUnlessCounting(context);
  const metrics = await collecting({ screens: ['branch'], events: ['minor-faults'] }).scrape();
  expect(metrics.has('hwc_process_minor_faults_total')).toBe(true);
  expect([...metrics.families.keys()].join()).toContain('hwc_process_branch_');
  expect(metrics.families.has('hwc_process_page_faults_total')).toBe(false);
});

test('an OpenMetrics registry gets one _total and its default labels, and close empties it', async (context) => {
  skipUnlessCounting(context);
  const { register, close } = collecting({}, new Registry(Registry.OPENMETRICS_CONTENT_TYPE));
  register.setDefaultLabels({ app: 'shop' });
  await register.metrics();
  expect(await register.metrics()).toMatch(/^hwc_process_cpu_seconds_total\{pid=.*,app="shop"\} /m);
  await close();
  expect(register.getMetricsAsArray()).toEqual([]);
});

test('close frees every counter, at once or later, and a second close leaves a successor alone', async (context) => {
  skipUnlessCounting(context);
  await collecting().close();
  expect(openCounters()).toBe(0);
  const [first, producer] = [collecting(), new HwcMetricProducer()];
  await Promise.all([first.scrape(), producer.collect()]);
  expect(openCounters()).toBeGreaterThan(0);
  await Promise.all([first.close(), producer.close()]);
  expect(openCounters()).toBe(0);
  expect(await producer.collect()).toMatchObject({ resourceMetrics: { scopeMetrics: [] }, errors: [] });
  const second = collecting({}, first.register);
  await first.close();
  expect((await second.scrape()).has(CPU)).toBe(true);
});

test("a failure costs none of the program's metrics, has a reason, and is tried again", async (context) => {
  skipUnlessCounting(context);
  const failure = new Error('EMFILE');
  const starting = vi.spyOn(Sampler, 'start').mockRejectedValue(failure);
  onTestFinished(() => starting.mockRestore());
  const { register, scrape } = collecting();
  new Gauge({ name: 'own', help: 'Own.', registers: [register] }).set(7);
  const failed = await scrape();
  expect([failed.value('own'), failed.has(CPU)]).toEqual([7, false]);
  expect(failed.value('hwc_event_available', { event: 'page-faults', reason: 'error' })).toBe(0);
  expect((await new HwcMetricProducer().collect()).errors).toEqual([failure]);
  starting.mockRestore();
  expect((await scrape()).has(CPU)).toBe(true);
});

test.each([
  [() => collectHwcMetrics(), 'needs { register }'],
  [() => collecting({ screens: ['overveiw'] }), /unknown screen .overveiw.*overview/],
  [() => collecting({ screens: 'overview' }), 'screens must be an array of strings'],
  [() => collecting({}, collecting().register), `the registry already has ${CPU}`],
  [() => new HwcMetricProducer({ events: ['page-fualts'] }), /page-fualts.*page-faults/],
  [() => pushHwcMetrics({ url: 'localhost:4318' }), 'url must be an http:// or https:// URL'],
  [() => pushHwcMetrics({ exportIntervalMillis: Number.NaN }), 'exportIntervalMillis must be from 100'],
])('bad options throw at the call: %$', (call, message) => {
  expect(call).toThrow(message);
});

test('a program ends by itself and in silence, even while its collector does not answer', async (context) => {
  skipUnlessCounting(context);
  const receiver = await startReceiver();
  receiver.answer = () => {};
  const script = `
    const hwc = require('hwc-exporter');
    hwc.collectHwcMetrics({ register: require('prom-client').register });
    hwc.pushHwcMetrics({ url: '${receiver.url}', exportIntervalMillis: 1000 });
    process.stdin.resume();`;
  // The exporter itself would refuse this name.
  const env = {
    KUBERNETES_SERVICE_HOST: '127.0.0.1',
    KUBERNETES_SERVICE_PORT: new URL(receiver.url).port,
    NODE_NAME: 'my app',
  };
  const program = await start([process.execPath, '-e', script], { cwd: PACKAGE_ROOT, env });
  const [stdout, stderr] = [collect(program.stdout), collect(program.stderr)];
  await vi.waitFor(() => expect(receiver.requests.length, stderr()).toBeGreaterThan(1), 20_000);
  program.endInput();
  expect([await program.exited, stdout(), stderr()]).toEqual([{ status: 0, signal: null }, '', '']);
  expect(receiver.requests[0].path).toBe('/v1/metrics');
});

test('a worker thread counts the whole process, and its counters end with it', async (context) => {
  skipUnlessCounting(context);
  const inWorker = `
    const { register } = require('prom-client');
    require('hwc-exporter/prom-client').collectHwcMetrics({ register });
    const { parentPort } = require('node:worker_threads');
    parentPort.on('message', async () => parentPort.postMessage(await register.metrics()));`;
  const { stdout, stderr } = await node(`(async () => {
    const { once } = require('node:events');
    const worker = new (require('node:worker_threads').Worker)(${JSON.stringify(inWorker)}, { eval: true });
    const scrape = async () => (worker.postMessage(0), (await once(worker, 'message'))[0]);
    const before = await scrape();
    for (const start = process.cpuUsage(); process.cpuUsage(start).user < 300_000; );
    const after = await scrape();
    await worker.terminate();
    const left = require('node:child_process').execSync('ls -l /proc/' + process.pid + '/fd || :').toString();
    console.log(JSON.stringify({ before, after, left }));
  })()`);
  const { before, after, left } = JSON.parse(stdout || stderr);
  expect(parseMetrics(after).value(CPU) - parseMetrics(before).value(CPU)).toBeGreaterThan(0.25);
  expect(left).toContain('eventpoll');
  expect(left).not.toContain('perf_event');
});
