import { expect, test } from 'vitest';
import { runCli, startExporter } from '../support/exporter.js';
import { machinePaths, vmWithoutPmu } from '../support/machines.js';
import { skipUnlessCounting } from '../support/rights.js';
import { startWorkload } from '../support/workload.js';

const FAULTS = 'hwc_process_page_faults_total';
const PERF = ['--engine', 'perf', '--scope', 'process'];

async function namedWorkload() {
  const workload = await startWorkload();
  const name = `live-${workload.pid}`;
  await workload.rename(name);
  return { workload, match: ['--process.match', `^${name}$`], labels: { pid: String(workload.pid) } };
}

test('a process counts the pages that it touches, in threads that have ended too', async (context) => {
  skipUnlessCounting(context);
  const { workload, match, labels } = await namedWorkload();
  const exporter = await startExporter([...PERF, ...match]);
  await workload.touch(5000);
  await workload.touchInThread(5000);
  await workload.forkShortLived(2, 5000);
  const faults = (await exporter.scrape()).value(FAULTS, labels);
  expect(Math.abs(faults / 10_000 - 1)).toBeLessThan(0.01);
  await workload.exit();
  const ended = await exporter.scrape();
  expect(ended.value(FAULTS, labels)).toBeGreaterThanOrEqual(faults);
  expect(ended.samples('hwc_process_cpu_usage_cores')).toEqual([]);
});

test('with 256 descriptors and more targets than that, HTTP works and the skipped are counted', async (context) => {
  skipUnlessCounting(context);
  const { workload, match } = await namedWorkload();
  await workload.spawnIdleChildren(300);
  const exporter = await startExporter([...PERF, ...match], { descriptors: 256 });
  const scrapes = await Promise.all(Array.from({ length: 20 }, exporter.scrapeNow));
  const skipped = scrapes[19].value('hwc_exporter_skipped_targets', {
    scope: 'process',
    reason: 'descriptors',
  });
  expect(skipped + scrapes[19].samples(FAULTS).length).toBe(301);
  expect(exporter.log()).toMatch(/too few descriptors.* needed=\d+ allowed=256/);
});

test('it raises a low soft limit on descriptors', async (context) => {
  skipUnlessCounting(context);
  const { stdout } = await runCli(['doctor', '--json', ...PERF], { descriptors: { soft: 100, hard: 1000 } });
  expect(JSON.parse(stdout).engine.descriptorBudget).toBe(750);
});

test('a screen that needs the missing PMU gets the remedy for that', async (context) => {
  skipUnlessCounting(context);
  const { sysfs } = machinePaths(vmWithoutPmu());
  const { stdout } = await runCli([
    'doctor',
    '--json',
    ...PERF,
    '--screen',
    'topdown',
    '--path.sysfs',
    sysfs,
  ]);
  expect(JSON.parse(stdout).events).toContainEqual(
    expect.objectContaining({
      event: 'topdown',
      reason: 'unsupported',
      remedy: expect.stringMatching(/virtual PMU/),
    }),
  );
});

test('doctor says of each event whether it counts', async (context) => {
  skipUnlessCounting(context);
  const { status, stdout } = await runCli(['doctor', ...PERF]);
  expect(status).toBe(0);
  expect(stdout).toMatch(/^ {2}page-faults +yes/m);
  expect(stdout).toMatch(/^ {2}cycles +(yes|no \()/m);
});
