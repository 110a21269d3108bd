// Takes every hardware screen through a kernel, to /metrics, top, stat and the dashboards. The counts are the model PMU's.
import { createInterface } from 'node:readline';
import { beforeAll, describe, expect, test } from 'vitest';
import type { Exporter } from '../support/exporter.js';
import { collect, type Machine, run, shell, start } from '../support/machine.js';
import { startWorkload, type Workload } from '../support/workload.js';
import { testDashboards } from './behaviour/dashboards.js';
import { testLibraryOnModel } from './behaviour/library.js';
import { testDerivedColumns } from './behaviour/stat-on-model.js';
import { testVerifyOnModel } from './behaviour/verify.js';
import { testWhyWithTopdown } from './behaviour/why-on-model.js';
import { useGuest } from './guest/guest.js';
import { type ModelName, setModel, trueTotals } from './guest/model-pmu.js';
import { expectWithin, increase } from './support/counts.js';
import { type Figure, hybridTopdown, socketFigures, taskFigures } from './support/model-figures.js';
import { ONLY_OURS, serve, startCountedWorkload } from './support/subject.js';

// An emulated read is so slow that the limit would make estimates of these counts. model-hook.test.ts tests those.
const EVERY_READ = ['--overhead.max', '1'];

const SOCKETS = [0, 1];
/** A rate divides by the window, and an emulator can put tens of milliseconds between a read and its time. */
const WINDOW_ERROR_PERCENT = 4;
const all = (screens: Record<string, Figure[]>) => Object.values(screens).flat();
const screenFlags = (names: string[]) => names.flatMap((name) => ['--screen', name]);

function expectFigures(figures: Figure[], valueFor: (figure: Figure) => number | undefined, percent = 2) {
  expect(figures.length).toBeGreaterThan(0);
  const wrong = figures
    .filter((figure) => !(Math.abs(valueFor(figure) / figure.value - 1) <= percent / 100))
    .map(
      (figure) => `${figure.gauge} is ${valueFor(figure)}, and should be ${figure.value} within ${percent}%`,
    );
  expect(wrong).toEqual([]);
}

/** The CSV records of perf stat or of our stat, for a workload that is memory-bound from its first instruction. */
async function statRecords(
  machine: Machine,
  tool: string[],
  flags: string[],
  requests = 'execute 300000000',
) {
  const memoryBound = [
    'sh',
    '-ec',
    'echo memory-bound memory-bound 0 > /proc/model-pmu/phases; exec "$@"',
    'sh',
  ];
  const command = [...memoryBound, ...tool, 'stat', '-x;', ...flags, '--', machine.workloadBinary()];
  const { status, stderr } = await run(command, { machine, input: `${requests}\n` });
  expect(status, stderr).toBe(0);
  return stderr
    .trim()
    .split('\n')
    .map((line) => line.split(';'));
}

/** stat shows a share in percent, and the columns of a screen that depends on the host by their own names. */
function statValue(records: string[][], { gauge }: Figure) {
  const [, share] = /^topdown_(.*)_ratio$/.exec(gauge) ?? [];
  const unit = share ? `%  ${share}` : gauge.replace(/^(memory|power)_/, '');
  return Number(records.find((fields) => fields.at(-1) === unit)?.at(-2)) / (share ? 100 : 1);
}

/** Gives top's batch rows as they come. */
async function startTop(machine: Machine, flags: string[]) {
  const top = await start([...machine.cli(), 'top', '-b', '--format', 'json', '-i', ...flags], {
    machine,
  });
  const errors = collect(top.stderr);
  const lines = createInterface({ input: top.stdout })[Symbol.asyncIterator]();
  return async function rowWhere(condition: (row) => boolean) {
    for (;;) {
      const { done, value } = await lines.next();
      const row = done ? undefined : JSON.parse(value);
      if (!row || row.iteration > 20) throw new Error(`top showed no such row: ${value}\n${errors()}`);
      if (condition(row)) return row;
    }
  };
}

/**
 * The caller makes it spin once the product has started, which it would slow down. It has a CPU to itself: an
 * emulated switch hook is slow, and between its reads of two counters the model counts at another task's rates.
 */
async function startMemoryBoundTask(machine: Machine) {
  const workload = await startWorkload({ machine });
  await workload.behaveAs('memory-bound');
  await workload.pin(1);
  return workload;
}

async function expectTaskInTop(machine: Machine, screen: string, figures: Figure[]) {
  const workload = await startMemoryBoundTask(machine);
  const rowWhere = await startTop(machine, ['-S', screen, '-p', `${workload.pid}`, '-d', '1']);
  const { iteration } = await rowWhere(() => true);
  await workload.spin();
  const { values } = await rowWhere(
    (row) => row.iteration > iteration + 1 && figures.every(({ header }) => row.values[header] !== null),
  );
  expectFigures(figures, ({ header }) => values[header]);
}

/** `inTop` shares the screens out among the models, because each start of top takes seconds in a guest. */
function testServer(model: ModelName, inTop: { tasks: string[]; sockets: string }) {
  const machine = useGuest({ arch: 'amd64', pmu: model, twoSmallSockets: true });
  // Whatever the guest's agent starts is then on CPU 0.
  beforeAll(() => shell(machine, 'taskset -ap 1 $PPID'));
  const ofTask = taskFigures(model);
  const ofSocket = (socket: number) => socketFigures(model, socket);
  if (model === 'sapphire-rapids') testWhyWithTopdown(machine);
  if (model === 'zen4') testLibraryOnModel(machine);

  test("perf's counts give the model's figures", async () => {
    const figures = all(ofTask).filter(({ perf }) => perf);
    const groups = figures.flatMap(({ perf: [over, under] }) => ['-e', `{${under},${over}}`]);
    const records = await statRecords(machine, ['perf'], groups);
    expectFigures(figures, (figure) => {
      const [under, over] = records.slice(2 * figures.indexOf(figure)).map(([count]) => Number(count));
      return (figure.perf[2] * over) / under;
    });
  });

  test("perf's counts give each socket's bandwidth and power", async () => {
    const read = model === 'zen4' ? 'amd_umc/event=0x0a,rdwrmask=1/' : 'uncore_imc/cas_count_read/';
    const records = await statRecords(
      machine,
      ['perf'],
      ['-a', '--per-socket', '-e', `${read},power/energy-pkg/`],
    );
    for (const socket of SOCKETS) {
      const [memory, energy] = records.filter(([name]) => name === `S${socket}`);
      const seconds = Number(energy[5]) / 1e9;
      const bytes = Number(memory[2]) * (memory[3] === 'MiB' ? 2 ** 20 : 64);
      expectWithin(2, bytes / seconds, ofSocket(socket).memory[0].value, 'the bandwidth');
      expectWithin(2, Number(energy[2]) / seconds, ofSocket(socket).power[0].value, 'the power');
    }
  });

  test('stat has every screen of a task', async () => {
    const records = await statRecords(machine, machine.cli(), ['-M', Object.keys(ofTask).join()]);
    expectFigures(all(ofTask), (figure) => statValue(records, figure));
  });

  test('stat has the screens of each socket', async () => {
    const records = await statRecords(
      machine,
      machine.cli(),
      ['-a', '--per-socket', '-M', 'memory,power'],
      'execute 600000000',
    );
    for (const socket of SOCKETS) {
      const own = records.filter(([name]) => name === `S${socket}`);
      expectFigures(all(ofSocket(socket)), (figure) => statValue(own, figure));
    }
  });

  function serveEveryScreen() {
    const screens = screenFlags(Object.keys({ ...ofTask, ...ofSocket(0) }));
    const flags = [...screens, ...ONLY_OURS, '--scope', 'host,socket,process', '--interval', '3s'];
    return serve({ machine, engine: 'bpf' }, [...flags, ...EVERY_READ]);
  }

  /** A scrape whose window lies after the task began to spin, and which has each of its gauges. */
  async function scrapeSpinning(exporter: Exporter, { pid, spin }: Workload) {
    await spin();
    return exporter.scrapeUntil(
      (metrics) =>
        metrics.value('hwc_process_cpu_seconds_total', { pid }) > 3 &&
        all(ofTask).every(({ gauge }) => metrics.has(`hwc_process_${gauge}`, { pid })),
    );
  }

  if (model === 'zen4')
    test('/metrics has every gauge of a task while the events take many turns', async () => {
      const workload = await startMemoryBoundTask(machine);
      const { pid } = workload;
      const metrics = await scrapeSpinning(await serveEveryScreen(), workload);
      expect(metrics.value('hwc_exporter_pmu_turns')).toBeGreaterThan(5);
      expectWithin(2, metrics.value('hwc_process_ipc', { pid }), ofTask.overview[0].value, 'the IPC');
    });

  if (model === 'sapphire-rapids') testVerifyOnModel(machine);

  // The host can stop an emulated CPU for milliseconds between the kernel's time stamp and the start of a counter,
  // which is a large part of a brief turn. model-scheduling.test.ts checks the estimates, with exact timers.
  describe('with general counters to spare', () => {
    beforeAll(() => setModel(machine, { counters: 40 }));

    test('/metrics has every screen', async () => {
      const workload = await startMemoryBoundTask(machine);
      const { pid } = workload;
      const exporter = await serveEveryScreen();
      // The emulated CPUs take turns of 100 ms, so a read of the other socket is on time only while that is idle.
      const watts = (metrics) => metrics.value('hwc_host_power_package_watts');
      const inBriefFirstWindow = watts(await exporter.scrapeUntil(watts));
      const idle = await exporter.scrapeUntil((metrics) => watts(metrics) !== inBriefFirstWindow);
      for (const socket of SOCKETS) {
        const valueFor = ({ gauge }: Figure) => idle.value(`hwc_socket_${gauge}`, { socket });
        expectFigures(all(ofSocket(socket)), valueFor, WINDOW_ERROR_PERCENT);
      }
      for (const { gauge } of all(ofSocket(0)))
        expectWithin(1, idle.value(`hwc_host_${gauge}`), idle.sum(`hwc_socket_${gauge}`), gauge);

      const metrics = await scrapeSpinning(exporter, workload);
      expectFigures(all(ofTask), ({ gauge }) => metrics.value(`hwc_process_${gauge}`, { pid }));
      expect(metrics.has('hwc_process_power_package_watts')).toBe(false);
      expect(metrics.has('hwc_process_default_percent_bus')).toBe(model !== 'zen4');
    });

    testDerivedColumns(
      model,
      (tool, flags) => statRecords(machine, tool, flags, 'execute 100000000'),
      machine,
    );

    test.each(inTop.tasks)('top has the screen %s', (screen) =>
      expectTaskInTop(machine, screen, ofTask[screen]),
    );

    test(`top has the screen ${inTop.sockets}`, async () => {
      const rowWhere = await startTop(machine, ['-S', inTop.sockets, '--by', 'socket', '-d', '2']);
      for (const socket of SOCKETS) {
        const { values } = await rowWhere((row) => row.iteration > 0 && row.name === `${socket}`);
        expectFigures(ofSocket(socket)[inTop.sockets], ({ header }) => values[header], WINDOW_ERROR_PERCENT);
      }
    });

    if (model === 'sapphire-rapids') testDashboards(machine);
  });
}

describe('Sapphire Rapids', () =>
  testServer('sapphire-rapids', { tasks: ['default', 'tlb', 'topdown'], sockets: 'power' }));

describe('Zen 4', () => testServer('zen4', { tasks: ['overview', 'branch', 'cache'], sockets: 'memory' }));

describe('Alder Lake', () => {
  const machine = useGuest({ arch: 'amd64', pmu: 'alder-lake' });
  const { overview } = taskFigures('alder-lake');

  test.each(['perf', 'bpf'])(
    "the %s engine adds up a task's counts on both kinds of core",
    async (engine) => {
      const exporter = await serve({ machine, engine }, [...ONLY_OURS, ...EVERY_READ, '--scope', 'process']);
      const { workload, pid, before } = await startCountedWorkload(exporter, { machine });
      const truthBefore = (await trueTotals(machine)).process(pid);
      for (const [cpu, activity] of (['memory-bound', 'branchy'] as const).entries()) {
        await workload.pin(cpu);
        await workload.behaveAs(activity);
        await workload.execute(300_000_000);
      }
      const [after, truth] = [await exporter.scrape(), (await trueTotals(machine)).process(pid)];
      for (const event of ['cycles', 'instructions']) {
        const counted = increase(before, after, `hwc_process_${event}_total`, { pid });
        expectWithin(2, counted, truth[event] - truthBefore[event], event);
      }
    },
  );

  test('stat has the overview and top-down of a task on the small core', async () => {
    const records = await statRecords(
      machine,
      ['taskset', '-c', '1', ...machine.cli()],
      ['-M', 'overview,topdown'],
    );
    expectFigures([...overview, ...hybridTopdown('small')], (figure) => statValue(records, figure));
  });
});
