import { expect, test } from 'vitest';
import { EventCatalog } from '../../src/events/catalog.js';
import { buildPlan } from '../../src/plan/build-plan.js';
import { compileExpression } from '../../src/screens/expression/compile.js';
import { parseExpression } from '../../src/screens/expression/parse.js';
import { findVendorScreen } from '../../src/screens/vendor-screens.js';
import { hybrid, machinePaths, pmuFiles } from '../support/machines.js';
import { scriptedHost } from '../support/scripted-host.js';
import { sapphireRapids } from '../support/vendor-machines.js';
import { frameOf } from './frames.js';

const metric = (MetricName: string, MetricExpr: string, more = {}) => ({ MetricName, MetricExpr, ...more });

const withData = (metrics, machine = sapphireRapids()) => ({
  ...machine,
  'data/mapfile.csv': 'GenuineIntel-6-.*,v1,cpu,core',
  'data/cpu/all.json': JSON.stringify([{ EventName: 'WORK.DONE', EventCode: '0x11' }, ...metrics]),
});

/** Every counter has counted 100 in two seconds. */
function planOf(name: string, metrics, machine?, options = {}) {
  const paths = machinePaths(withData(metrics, machine));
  const catalog = new EventCatalog(paths, { eventsDir: `${paths.root}/data`, ...options });
  const { plan, notes } = buildPlan({
    screens: [findVendorScreen(name, catalog, { thresholds: true })],
    catalog,
  });
  const frame = (scope?: string) => frameOf({ scope, deltas: Float64Array.from(plan.counters, () => 100) });
  return { ...plan, notes, frame, events: plan.counters.slice(1).map((counter) => counter.name) };
}

const group = (formulas: string[]) =>
  formulas.map((formula, at) => metric(`m${at}`, formula, { MetricGroup: 'Other;All' }));

test("formulas have perf's grammar", () => {
  const expected = {
    'WORK.DONE / duration_time': 50,
    'm0 + 1': 51,
    'cpu@WORK.DONE\\,cmask\\=0x2@ + topdown\\-retiring + WORK.DONE:k + TSC': 400,
    '1 if 0 else 2 if 0 else 3': 3,
    '1 + 1 if WORK.DONE > 99 & 2 < 1 | 1 else 7': 2,
    '(1 ^ 1) + (4 | 2) + 7 % 4': 4,
    'min(3, max(1, 2)) * d_ratio(1, 4)': 0.5,
    'd_ratio(1, 0)': Number.POSITIVE_INFINITY,
    '#SMT_on + #has_pmem + #SYSTEM_TSC_FREQ / 1e8': 22,
    'has_event(slots) + has_event(NO.SUCH) + strcmp_cpuid_str(0x410fd490)': 1,
  };
  const { gauges, frame } = planOf('all', group(Object.keys(expected)));
  expect(gauges.map(({ evaluate }) => evaluate(frame()))).toEqual(Object.values(expected));
});

test.each([
  ['0x6d0fd490', 'N2', [1, 0]],
  ['0x6d0fd493', 'N2', [1, 1]],
  ['0x410fd840', 'V3', [0, 0]],
])(
  "the CPU %s has the metrics of %s: its own row's, or its twin's with the errata",
  (cpuId, folder, values) => {
    const paths = machinePaths({
      ...sapphireRapids(),
      'data/mapfile.csv': '0x410fd490,v1,N2,core\n0x410fd830,v1,V3AE,core\n0x410fd840,v1,V3,core',
      [`data/${folder}/all.json`]: JSON.stringify(
        group(['strcmp_cpuid_str(0x410fd490)', 'strcmp_cpuid_str(0x410fd493)']),
      ),
    });
    const catalog = new EventCatalog(paths, { eventsDir: `${paths.root}/data`, cpuId });
    const { plan } = buildPlan({ screens: [findVendorScreen('All', catalog)], catalog });
    expect(plan.gauges.map(({ evaluate }) => evaluate(frameOf()))).toEqual(values);
  },
);

test("counts of the machine's parts are those of the series, and unknown for a task", () => {
  const { gauges, frame } = planOf(
    'All',
    group(['source_count(cas_count_read) * #num_packages', '#num_cores', '#num_cpus_online', '#core_wide']),
  );
  const at = (scope) => gauges.map(({ evaluate }) => evaluate(frame(scope)));
  expect([at('host'), at('socket'), at('pod')]).toEqual([
    [4, 4, 8, 1],
    [2, 2, 4, 1],
    [Number.NaN, Number.NaN, Number.NaN, 0],
  ]);
});

test('a branch that this host cannot take opens nothing', () => {
  expect(
    planOf('m0', group(['cycles if #smt_on < 1 else (NO.SUCH if has_event(NO.SUCH) else WORK.DONE)'])).events,
  ).toEqual(['WORK.DONE']);
});

test('a percentage is exported as a ratio, and its threshold reads the unscaled value', () => {
  const metrics = [
    metric('busy', 'WORK.DONE / 400', { ScaleUnit: '100%', MetricThreshold: 'busy > 0.2 & busy < 0.3' }),
    metric('idle', '75', { ScaleUnit: '1percent of slots', MetricThreshold: 'idle > 50' }),
    metric('rate', 'WORK.DONE', { ScaleUnit: '1e-2MB/s', MetricThreshold: 'rate < 5' }),
  ];
  const seen = ['BUSY', 'idle', 'rate'].map((name) => {
    const {
      gauges: [gauge],
      frame,
    } = planOf(name, metrics);
    return [gauge.metric.name, gauge.evaluate(frame()), gauge.exceeds(frame()), gauge.shown];
  });
  expect(seen).toEqual([
    ['busy_ratio', 0.25, 1, { name: 'busy', factor: 100, unit: '%' }],
    ['idle_ratio', 0.75, 1, { name: 'idle', factor: 100, unit: 'percent of slots' }],
    ['rate_value', 1, 0, { name: 'rate', factor: 1, unit: 'MB/s' }],
  ]);
});

test("a metric for one kind of core reads that kind's events and metrics", () => {
  const metrics = ['cpu_core', 'cpu_atom'].flatMap((Unit) => [
    metric('inner', 'instructions:u', { Unit }),
    metric('outer', 'inner', { Unit }),
  ]);
  const { events, gauges } = planOf('outer', metrics, hybrid());
  expect(events).toEqual(['cpu_core/instructions/u', 'cpu_atom/instructions/u']);
  expect(gauges.map(({ counters }) => counters)).toEqual([[1], [2]]);
});

const slowLoads = (more = {}) => ({ EventName: 'SLOW.LOADS', EventCode: '0xd0', UMask: '0x9', ...more });

test.each([
  [undefined, 2.5, 200],
  [undefined, 3.5, 400],
  ['mean', 6.51, 700],
  ['min', 2.5, 0],
  ['max', 2.5, 88_800],
])('EVENT:R is the %s latency of the file, rounded as in perf (mean %s)', (retirementLatency, mean, cost) => {
  const entries = [
    slowLoads({ RetirementLatencyMean: mean, RetirementLatencyMin: 0, RetirementLatencyMax: 888 }),
    ...group(['SLOW.LOADS * SLOW.LOADS:R', 'SLOW.LOADS * cpu@slow.loads@R']),
  ];
  const { gauges, frame, events } = planOf('All', entries, undefined, { retirementLatency });
  expect(gauges.map(({ evaluate }) => evaluate(frame()))).toEqual([cost, cost]);
  expect(events).toEqual(['SLOW.LOADS']);
});

test('a retirement latency is that of its own kind of core, and one that is not given is not 0', () => {
  const entries = [
    slowLoads({ Unit: 'cpu_atom' }),
    slowLoads({ Unit: 'cpu_core', RetirementLatencyMean: 7 }),
    metric('big', 'cpu_core@SLOW.LOADS@R + SLOW.LOADS:R', { Unit: 'cpu_core' }),
    metric('small', 'SLOW.LOADS:R', { Unit: 'cpu_atom' }),
  ];
  const { gauges, frame } = planOf('big', entries, hybrid());
  expect(gauges[0].evaluate(frame())).toBe(14);
  expect(() => planOf('small', entries, hybrid())).toThrow('needs the retirement latency of "SLOW.LOADS"');
});

test('a threshold that cannot be computed leaves the metric its value', () => {
  const { gauges, frame } = planOf('child', [
    metric('parent', 'WORK.DONE:R'),
    metric('child', 'WORK.DONE', { MetricThreshold: 'child > 1 & parent > 1' }),
  ]);
  expect([gauges[0].evaluate(frame()), gauges[0].exceeds]).toEqual([100, undefined]);
});

test('the term cpu= gives each kind of core a counter of its own, which follows no task', () => {
  const machine = {
    ...hybrid(),
    ...pmuFiles('msr', { type: 20, format: { event: 'config:0-63' }, events: { tsc: 'event=0x00' } }),
  };
  const formulas = [
    'msr@tsc\\,cpu=cpu_core@',
    'msr@tsc\\,cpu\\=cpu_atom@',
    'msr@tsc@',
    'msr@tsc\\,cpu=cpu_other@',
  ];
  const { counters } = planOf('All', group(formulas), machine);
  const cpusOf = (pmu) =>
    new EventCatalog(machinePaths(machine)).corePmus.find(({ name }) => name === pmu).cpus;
  expect(counters.slice(1).map(({ event }) => event.absence ?? event.encodings)).toMatchObject([
    [{ kind: 'uncore', cpus: cpusOf('cpu_core'), attributes: { type: 20 } }],
    [{ kind: 'uncore', cpus: cpusOf('cpu_atom'), attributes: { type: 20 } }],
    [{ kind: 'software', cpus: undefined }],
    'this host has no core PMU "cpu_other"',
  ]);
});

test("a formula reads counts before their event's scale, as in perf", () => {
  const { gauges, frame } = planOf('All', [
    { EventName: 'LINES', EventCode: '0x12', ScaleUnit: '64Bytes' },
    ...group(['LINES', 'aggr_nr(cas_count_read)']),
  ]);
  expect(gauges.map(({ evaluate }) => evaluate(frame('host')))).toEqual([100, 4]);
});

test.each([
  ['power@energy\\-pkg@ * 61 / (duration_time * 1e6)', "RAPL's unit of energy"],
  ['aggr_nr(WORK.DONE)', 'aggr_nr() is known only for uncore events'],
])('%s is refused by the name of its feature', (formula, reason) => {
  expect(() => planOf('m0', group([formula]))).toThrow(reason);
});

test('a faulty metric is an error alone, and a note in a group', () => {
  const metrics = group(['1', 'm1 + 1', '#unheard_of', '1 +']);
  expect(() => planOf('m1', metrics)).toThrow('refers to itself');
  const { gauges, notes } = planOf('All', metrics);
  expect(gauges).toHaveLength(1);
  expect(notes.join('\n')).toMatch(/"m1".*\n.*unknown constant "#unheard_of"\n.*"m3".*at the end/);
});

test('--screen takes a vendor metric, and tells a slip from a CPU with no data', async () => {
  const host = scriptedHost(withData([metric('work_rate', 'WORK.DONE / duration_time')]));
  const planFor = async (flags) => (await host.configure({ 'events.dir': 'data', ...flags })).plan;
  expect((await planFor({ screen: ['Work_Rate', 'work_rate'] })).gauges).toMatchObject([
    { metric: { name: 'work_rate_value' } },
  ]);
  await expect(planFor({ screen: 'work_rat' })).rejects.toThrow('did you mean "work_rate"');
  const elsewhere = await planFor({ screen: 'work_rate', 'cpu-id': 'AuthenticAMD-25-11' });
  expect(elsewhere.counters[1].event.absence).toContain('no metrics for this CPU');
  await expect(planFor({ screen: 'overvew', 'cpu-id': 'AuthenticAMD-25-11' })).rejects.toThrow(
    'did you mean "overview"',
  );
  await expect(planFor({ 'cpu-id': 'zen4' })).rejects.toThrow('"zen4" is not a CPU id');
  await expect(planFor({ 'events.dir': 'sys' })).rejects.toThrow('has no mapfile.csv');
});

test.each([
  ['max(if, 2) if else > min else 0', 5],
  ['1 | 2 < 4', 1],
])("a screen's %s has conditions, and counters may still have their names", (text, value) => {
  const operands = new Map(['if', 'else', 'min'].map((name, index) => [name, { index, scale: 1 }]));
  expect(
    compileExpression(parseExpression(text), operands)(frameOf({ totals: Float64Array.of(5, 4, 3) })),
  ).toBe(value);
});
