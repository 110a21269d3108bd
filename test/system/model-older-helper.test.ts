// Debian's Linux 6.12.122 lends BPF programs only the older helper, which gives a counter's count without its times.
import { beforeAll, expect, test } from 'vitest';
import { startWorkload } from '../support/workload.js';
import { WORKLOAD_NAME } from '../support/workload-binary.js';
import { useGuest } from './guest/guest.js';
import { setModel } from './guest/model-pmu.js';
import { matrixKernels } from './guest/stage.js';
import { expectWithin } from './support/counts.js';
import { copies, hold } from './support/other-counters.js';
import { countPeriodicTasks } from './support/periodic-tasks.js';
import { useExporter } from './support/subject.js';

const kernel = matrixKernels().find((release) => release.startsWith('6.12.'));
const machine = useGuest({ arch: 'amd64', kernel, pmu: 'generic', exactTimers: true });

beforeAll(() => setModel(machine, { counters: 4 }));
const exporter = useExporter({ machine, engine: 'bpf' }, []);

test('events take turns, and the counts of tasks on timers are as near the truth as on other kernels', async () => {
  const { worst } = await countPeriodicTasks(machine, exporter());
  console.log(`${kernel}: ${JSON.stringify(worst)}`);
  expect((await exporter().scrape()).value('hwc_exporter_pmu_turns')).toBeGreaterThan(1);
  if (kernel.startsWith('6.12.122+'))
    expect(exporter().log()).toContain('withholds bpf_perf_event_read_value');
  expect(worst.instructions).toBeLessThan(0.02);
  expect(worst.rotated).toBeLessThan(0.1);
});

test('counters that another program takes give no false rate, and come back', async () => {
  const workload = await startWorkload({ machine });
  const labels = { pid: workload.pid, comm: WORKLOAD_NAME };
  await workload.periodic({ periodMs: 40, burstUs: 400 });
  const hertz = async () => {
    await machine.sleep(7000);
    return (await exporter().scrapeNow()).value('hwc_process_frequency_hertz', labels);
  };
  await hertz();
  const release = await hold(machine, copies(4, 'D'));
  const during = [await hertz(), await hertz(), await hertz(), await hertz()];
  await release();
  for (const value of during.filter((each) => each !== undefined)) expectWithin(10, value, 2e9);
  expect(during.at(-1)).toBeUndefined();
  await machine.sleep(40_000);
  expectWithin(10, await hertz(), 2e9);
});
