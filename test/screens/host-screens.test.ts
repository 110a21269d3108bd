import { expect, test } from 'vitest';
import { checkFile } from '../../src/config/check-file.js';
import { examine } from '../../src/doctor/examine.js';
import { EventCatalog } from '../../src/events/catalog.js';
import { buildPlan } from '../../src/plan/build-plan.js';
import { findHostScreen } from '../../src/screens/host-screens.js';
import { createLog } from '../../src/support/log.js';
import {
  arm64Clusters,
  CPUS,
  hybrid,
  machinePaths,
  PMUS,
  pmuFiles,
  twoSockets,
  vmWithoutPmu,
} from '../support/machines.js';
import { scriptedHost } from '../support/scripted-host.js';
import { zen } from '../support/vendor-machines.js';
import { frameOf } from './frames.js';

const controllers = (events) => ({
  ...pmuFiles('uncore_imc_0', { type: 20, events }),
  ...pmuFiles('uncore_imc_1', { type: 21, events }),
});
const without = (files, pattern) =>
  Object.fromEntries(Object.entries(files).filter(([path]) => !pattern.test(path)));

const SUB_CHANNELS = {
  cas_count_read_sch0: 'event=0x05,umask=0xcf',
  cas_count_read_sch1: 'event=0x06,umask=0xcf',
  cas_count_write_sch0: 'event=0x05,umask=0xf0',
  cas_count_write_sch1: 'event=0x06,umask=0xf0',
};

test.each([
  [
    'Intel',
    { ...twoSockets(), ...controllers({ cas_count_write: 'event=0x05,umask=0xf0' }) },
    2,
    { '20:0xcf05': 10, '21:0xcf05': 20, '20:0xf005': 5 },
  ],
  [
    'Intel with sub-channels',
    { ...without(twoSockets(), /cas_count/), ...controllers(SUB_CHANNELS) },
    2,
    { '20:0xcf05': 10, '20:0xcf06': 20, '21:0xf006': 5 },
  ],
  ['AMD', zen(25, 0x11), 1, { '31:0x10a': 30, '31:0x20a': 5 }],
])('memory on %s counts 64 bytes a line, for sockets and no task', async (_, files, reader, counts) => {
  const host = scriptedHost(files);
  host.setTask(100);
  const { read } = await host.start({ screen: 'memory', scope: 'socket,process' });
  await read();
  host.kernel.run({ cpu: reader }, { counts });
  const view = await read();
  const bytes = (name, socket) =>
    view.value('socket', name, { socket }) *
    view.snapshot.plan.counters.find(({ metric }) => metric?.name === name).scale;
  expect([
    bytes('memory_read_bytes', 1),
    bytes('memory_write_bytes', 1),
    bytes('memory_read_bytes', 0),
  ]).toEqual([1920, 320, 0]);
  expect(view.value('socket', 'memory_read_bytes_per_second', { socket: 1 })).toBeGreaterThan(0);
  expect(
    host.kernel.on({ pid: 100 }).flatMap(({ events }) => events.filter(({ software }) => !software)),
  ).toEqual([]);
});

const NO_UNCORE = without(twoSockets(), /uncore|power/);

test.each([
  ['memory', 'Diamond Rapids', without(twoSockets(), /cas_count/), /^(?!.*(module|bare)).*--events\.dir/],
  ['memory', 'Intel without the driver', NO_UNCORE, /module intel-uncore, and a kernel that knows/],
  ['memory', 'AMD', without(zen(25, 0x01), /amd_umc/), /Zen 4 or later.* module amd-uncore/],
  ['memory', 'Arm', arm64Clusters(), /^(?!.*(module|bare)).*only Intel's and AMD's/],
  ['power', 'Intel without the driver', NO_UNCORE, /module rapl, and a kernel that knows/],
  ['power', 'Arm', arm64Clusters(), /^(?!.*(module|bare)).*only on x86/],
])('%s is unavailable on %s with a remedy that fits', (name, _, files, reason) => {
  expect(findHostScreen(name, new EventCatalog(machinePaths(files))).unavailable).toMatch(reason);
});

/** The gauges over two seconds in which the named events counted this much. */
function gauges(name: string, files, counts: Record<string, number>) {
  const catalog = new EventCatalog(machinePaths(files));
  const { plan } = buildPlan({ screens: [findHostScreen(name, catalog)], catalog });
  const frame = frameOf({ deltas: Float64Array.from(plan.counters, (counter) => counts[counter.name]) });
  return {
    plan,
    values: Object.fromEntries(plan.gauges.map(({ metric, evaluate }) => [metric.name, evaluate(frame)])),
  };
}

test('power gives joules and watts', () => {
  const { plan, values } = gauges('power', twoSockets(), { 'power/energy-pkg/': 300 * 2 ** 32 });
  expect(values).toEqual({ power_package_watts: 150 });
  expect(plan.counters[1]).toMatchObject({ metric: { name: 'power_package_joules' }, scale: 2 ** -32 });
});

test('transaction gives the shares of cycles, and the length of a transaction', () => {
  const events = {
    'cycles-t': 'event=0x3c,cmask=1',
    'cycles-ct': 'event=0x3c,cmask=2',
    'tx-start': 'event=0xc9',
  };
  const counts = { cycles: 1000, 'cycles-t': 400, 'cycles-ct': 300, 'tx-start': 8 };
  expect(
    gauges('transaction', { ...twoSockets(), ...pmuFiles('cpu', { type: 4, events }) }, counts).values,
  ).toEqual({
    transaction_transactional_cycles_ratio: 0.4,
    transaction_aborted_cycles_ratio: 0.1,
    transaction_cycles_per_transaction: 50,
  });
});

test('smi-cost has a share of cycles only while the PMU freezes in an interrupt', () => {
  const files = {
    ...twoSockets(),
    ...pmuFiles('msr', { type: 9, events: { aperf: 'event=1', smi: 'event=4' } }),
  };
  const counts = { cycles: 750, 'msr/aperf/': 1000, 'msr/smi/': 3 };
  expect(gauges('smi-cost', files, counts).values).toEqual({ smi_cost_smi_num: 3 });
  expect(gauges('smi-cost', { ...files, [`${PMUS}/cpu/freeze_on_smi`]: '1\n' }, counts).values).toEqual({
    smi_cost_smi_cycles_ratio: 0.25,
    smi_cost_smi_num: 3,
  });
});

test("a fleet's config passes on a host that lacks its screens, with a note for each", async () => {
  const { root, sysfs } = machinePaths({
    ...vmWithoutPmu(),
    'c.yaml': 'screen: [topdown, memory, power, transaction, smi-cost]',
  });
  const flags = new Map([['path.sysfs', [{ value: sysfs, where: '', directory: '.' }]]]);
  const { warnings, notes } = await checkFile(`${root}/c.yaml`, flags);
  expect(warnings).toEqual([]);
  expect(notes).toEqual(Array(5).fill(expect.stringMatching(/^screen ".+" is unavailable here: this /)));
});

test.each([
  [7, false],
  [6, true],
  [4, true],
])('with %i free counters doctor says whether six events multiplex', async (free, multiplexes) => {
  const host = scriptedHost();
  host.kernel.freeCounters = free;
  const { plan, settings } = await host.configure({ scope: 'host' });
  const { pmu } = await examine(host.kernel, plan, settings, createLog('error', 'logfmt'));
  expect(pmu.room).toMatchObject([{ pmu: 'cpu', freeCounters: free, events: 6, multiplexes }]);
});

test('a hybrid CPU that was offline at the start gets the events of its kind', async () => {
  const host = scriptedHost({ ...hybrid(), [`${CPUS}/online`]: '0-6\n', [`${PMUS}/cpu_atom/cpus`]: '4-6\n' });
  const { read } = await host.start({ scope: 'host' });
  host.write(hybrid());
  await read();
  const hardware = host.kernel
    .on({ cpu: 7 })
    .flatMap(({ events }) => events.filter(({ software }) => !software));
  expect(hardware.map(({ pmuType }) => pmuType)).toEqual(Array(6).fill(10));
});
