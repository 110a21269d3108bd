import { expect, test, vi } from 'vitest';
import { host } from '../support/machine.js';
import { startWorkload } from '../support/workload.js';
import { createCgroups } from './support/cgroups.js';
import { expectWithin } from './support/counts.js';
import { promtoolComplaints, startPrometheus } from './support/prometheus.js';
import { ENGINES, ONLY_OURS, type Subject, serve, startCountedWorkload } from './support/subject.js';

const PATIENCE = { timeout: 60_000, interval: 250 };

const TEXT_NAMES = ['a"} 1 # b{c="', 'back\\slash\\', '\x1b[2J\r\t', '名前 😀', '$(id) %s `a`', ' '];
const BROKEN_NAMES = [
  Buffer.of(0xff, 0xfe),
  Buffer.of(0xed, 0xa0, 0x80), // A lone surrogate.
  Buffer.from('ééééééé😀').subarray(0, 15),
];
// The kernel keeps a line break out of a cgroup's name, but not out of a task's.
const TASK_NAMES = [...TEXT_NAMES, 'a\nup 0\n', ') S 1 (', ...BROKEN_NAMES];
const CGROUP_NAMES = [...TEXT_NAMES, ...BROKEN_NAMES];

/** These checks mostly wait for Prometheus, so the engines take them side by side. */
function onEachEngine(check: (subject: Subject) => Promise<void>) {
  return Promise.all(
    ENGINES.map((engine) =>
      check({ machine: host, engine }).catch((cause) => {
        throw new Error(`on the ${engine} engine`, { cause });
      }),
    ),
  );
}

test.each(ENGINES)(
  "the %s engine's default scrape has process, core and socket series, and satisfies promtool",
  async (engine) => {
    const workload = await startWorkload();
    await workload.spin();
    const exporter = await serve({ machine: host, engine });
    const metrics = await exporter.scrapeUntil((scrape) =>
      scrape.has('hwc_process_cpu_usage_cores', { pid: workload.pid }),
    );
    for (const scope of ['host', 'socket', 'core', 'process']) {
      expect(metrics.sum(`hwc_${scope}_cpu_seconds_total`), scope).toBeGreaterThan(0);
      expect(metrics.sum(`hwc_${scope}_context_switches_total`), scope).toBeGreaterThan(0);
    }
    expect(await promtoolComplaints(metrics.text)).toBe('');
  },
);

test('names of any bytes satisfy promtool, and reach Prometheus as text', async () => {
  const cgroups = await createCgroups(host, CGROUP_NAMES);
  const pids = [];
  for (const name of TASK_NAMES) {
    const workload = await startWorkload();
    await workload.rename(name);
    pids.push(workload.pid);
  }
  await onEachEngine(async (subject) => {
    const exporter = await serve(subject, ['--scope', 'process,thread,cgroup', ...ONLY_OURS]);
    const metrics = await exporter.scrapeUntil((scrape) =>
      pids.every((pid) => scrape.has('hwc_thread_page_faults_total', { pid })),
    );
    expect(await promtoolComplaints(metrics.text)).toBe('');

    const query = await startPrometheus(exporter.url);
    await vi.waitFor(async () => expect(await query('up')).toMatchObject([{ value: 1 }]), PATIENCE);
    const processes = await query(`hwc_process_page_faults_total{pid=~"${pids.join('|')}"}`);
    const comms = new Set(processes.map(({ labels }) => labels.comm));
    const paths = new Set((await query('hwc_cgroup_page_faults_total')).map(({ labels }) => labels.cgroup));
    const isText = (name) => typeof name === 'string';
    expect([...comms]).toEqual(expect.arrayContaining(TASK_NAMES.filter(isText)));
    expect([...paths]).toEqual(expect.arrayContaining(TEXT_NAMES.map(cgroups.path)));
    expect([comms.size, paths.size]).toEqual([TASK_NAMES.length, CGROUP_NAMES.length]);
  });
});

test('rate() gives the page faults of a known workload', () =>
  onEachEngine(async (subject) => {
    const exporter = await serve(subject, ONLY_OURS);
    const { workload, pid } = await startCountedWorkload(exporter, {});
    // rate() does not extrapolate a counter back past zero, so this one starts well above it.
    await workload.touch(50_000);
    const query = await startPrometheus(exporter.url);
    const series = `hwc_process_page_faults_total{pid="${pid}"}`;
    const seconds = 8;

    // rate() extrapolates to the ends of its range, so that must be full of samples.
    await vi.waitFor(
      async () => expect(await query(`${series} offset ${seconds}s`)).toHaveLength(1),
      PATIENCE,
    );
    await workload.touch(50_000);
    await vi.waitFor(async () => {
      const [rate] = await query(`rate(${series}[${seconds}s])`);
      // Samples a second apart span one second less than the range.
      expectWithin(1, rate.value, 50_000 / (seconds - 1), 'the rate');
    }, PATIENCE);
  }));
