import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { EventCatalog } from '../../src/events/catalog.js';
import { whileFrozenOnSmi } from '../../src/stat/screens.js';
import { machinePaths, PMUS, twoSockets, vmWithoutPmu } from '../support/machines.js';
import { ScriptedKernel } from '../support/scripted-kernel.js';
import { iceLake, sapphireRapids } from '../support/vendor-machines.js';
import { CHILD, scriptedStat } from './scripted.js';

const withMetrics = () => ({
  ...sapphireRapids(),
  'data/mapfile.csv': 'GenuineIntel-6-.*,v1,cpu,core',
  'data/cpu/all.json': JSON.stringify([
    { MetricName: 'wide', MetricGroup: 'Both', MetricExpr: '(instructions + branches) / cycles' },
    {
      MetricName: 'narrow',
      MetricGroup: 'Both',
      MetricExpr: 'branches / instructions',
      ScaleUnit: '100%',
      MetricThreshold: 'narrow > 0.2 & cache\\-misses > 5',
    },
  ]),
});

test("a screen's columns come out under the exporter's names, and one without operands has no value", async () => {
  const stat = scriptedStat('-j --metric-only -M overview true');
  const counts = { cycles: 2e9, instructions: 1e9, branches: 1e8, 'branch-misses': 1e6 };
  stat.kernel.run({ pid: CHILD }, { counts });
  expect(JSON.parse((await stat.lines())[0])).toMatchObject({
    ipc: '0.500',
    branch_miss_ratio: '0.010000',
    cpu_usage_cores: '1.000',
    frequency_hertz: '2000000000.000',
    cache_miss_ratio: 'none',
  });
});

test.for([
  ['', ['instructions branches cycles', 'branches instructions cache-misses']],
  [' --metric-no-threshold', ['instructions branches cycles']],
  [' --metric-no-threshold --metric-no-merge', ['instructions branches cycles', 'branches instructions']],
  [' --metric-no-group', ['instructions', 'branches', 'cycles', 'cache-misses']],
] as const)('the groups of a vendor group%s', ([flags, expected]) => {
  expect(scriptedStat(`-M both${flags} true`, withMetrics()).groups()).toEqual(expected);
});

test("a vendor's metric has its unit, and knows when it is past its threshold", async () => {
  const stat = scriptedStat('-x, -M narrow true', withMetrics());
  stat.kernel.run({ pid: CHILD }, { counts: { branches: 30, instructions: 100 } });
  expect((await stat.lines())[0]).toBe('30,,branches,1000000000,100.00,30.0,%  narrow');
  const alarming = (count: number) =>
    stat.metrics[0].figure({ seconds: 1, scope: undefined, delta: () => count, total: () => count }).alarming;
  expect([alarming(5), alarming(6), alarming(Number.NaN)]).toEqual([false, true, undefined]);
});

test('--topdown opens its events behind slots, and shows the shares side by side', async () => {
  const stat = scriptedStat('-x, --topdown true', iceLake());
  const counts = { '4:0x400': 1000, '4:0x8000': 400, '4:0x8100': 100, '4:0x8200': 200, '4:0x8300': 300 };
  stat.kernel.run({ pid: CHILD }, { counts });
  for (const group of stat.groups().filter((each) => each.includes('4:0x8')))
    expect(group).toMatch(/^4:0x400 /);
  const [names, values] = (await stat.lines()).map((line) => line.split(','));
  expect(Object.fromEntries(names.map((name, at) => [name, values[at]]))).toMatchObject({
    '%  retiring': '40.0',
    '%  frontend_bound': '20.0',
  });
});

test('both levels of top-down are one group, as a CPU has one slots counter', () => {
  // The scripted kernel takes a counter for each fraction, which the real one does not.
  const roomy = () => Object.assign(new ScriptedKernel(), { counters: 16, freeCounters: 16 });
  const slotsGroups = (flags: string) =>
    scriptedStat(`${flags} true`, sapphireRapids(), roomy())
      .groups()
      .filter((group) => group.startsWith('4:0x400 '));
  expect(slotsGroups('-M topdown').map((group) => group.split(' ').length)).toEqual([10]);
  expect(slotsGroups('-M topdown --metric-no-merge').length).toBeGreaterThan(1);
});

test('top-down events given by name share one slots leader', () => {
  expect(scriptedStat('-e topdown-retiring,topdown-be-bound true', iceLake()).groups()).toEqual([
    '4:0x400 4:0x8000 4:0x8300',
  ]);
});

test('what this CPU cannot show is refused with the reason', () => {
  expect(() => scriptedStat('--topdown true', vmWithoutPmu())).toThrow(/has no PMU/);
  expect(() => scriptedStat('-T true')).toThrow(/no transactional memory/);
  expect(() => scriptedStat('--topdown --td-level 3 true', sapphireRapids())).toThrow(
    /goes to 2 on this CPU/,
  );
  expect(() => scriptedStat('-M brnch true')).toThrow(/did you mean "branch"/);
});

test.for(['0', '1'])('--smi-cost leaves freeze_on_smi at %s, also after a failure', async (before) => {
  const file = `${PMUS}/cpu/freeze_on_smi`;
  const paths = machinePaths({ ...twoSockets(), [file]: before });
  const now = () => readFileSync(`${paths.root}/${file}`, 'utf8');
  const work = whileFrozenOnSmi(new EventCatalog(paths), () => Promise.reject(new Error(`it was ${now()}`)));
  await expect(work).rejects.toThrow('it was 1');
  expect(now()).toBe(before);
});

test.for([
  ['', '700.00'],
  ['--tpebs-mode min ', '200.00'],
  ['--tpebs-mode=max --record-tpebs ', '9000.00'],
])('"%s" chooses the retirement latency of a metric', async ([flags, cost]) => {
  const latencies = { RetirementLatencyMean: 7, RetirementLatencyMin: 2, RetirementLatencyMax: 90 };
  const entries = [
    { EventName: 'SLOW.LOADS', EventCode: '0x11', ...latencies },
    { MetricName: 'cost', MetricExpr: 'instructions * SLOW.LOADS:R' },
  ];
  const machine = { ...withMetrics(), 'data/cpu/all.json': JSON.stringify(entries) };
  const stat = scriptedStat(`${flags}-x, --metric-only -M cost true`, machine);
  stat.kernel.run({ pid: CHILD }, { counts: { instructions: 100 } });
  expect(await stat.lines()).toEqual(['cost,', `${cost},`]);
});
