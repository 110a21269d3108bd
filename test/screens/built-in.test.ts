import { expect, test } from 'vitest';
import { EventCatalog } from '../../src/events/catalog.js';
import { buildPlan } from '../../src/plan/build-plan.js';
import { builtInScreens } from '../../src/screens/built-in.js';
import { INTEL_FAMILIES } from '../../src/screens/definitions/intel-legacy.js';
import { formatValue } from '../../src/screens/format.js';
import { resolveScreen } from '../../src/screens/resolve.js';
import { expectGeneratedParts, markdownTable } from '../support/docs.js';
import { arm64Clusters, machinePaths, pmuFiles, twoSockets } from '../support/machines.js';
import { zen } from '../support/vendor-machines.js';
import { intel, NEOVERSE, SAPPHIRE_RAPIDS, ZEN_5 } from './cpus.js';
import { frameOf } from './frames.js';

test.each([
  [SAPPHIRE_RAPIDS, 'default branch overview cache tlb scheduling'],
  [NEOVERSE, 'default branch overview cache tlb scheduling'],
  [ZEN_5, 'default branch overview cache tlb scheduling'],
  [intel(0x2a), 'default branch uOps FP mem overview cache tlb scheduling'],
  [intel(0x1a), 'default branch uOps FP mem imix overview cache tlb scheduling'],
  [intel(0x2c), 'default branch uOps FP mem imix overview cache tlb scheduling'],
])("CPU %# has tiptop's screens in its order, each whole", (cpu, names) => {
  const screens = builtInScreens(cpu);
  expect(screens.map(({ name }) => name).join(' ')).toBe(names);
  for (const { definition } of screens) {
    expect(resolveScreen(definition, cpu)).toMatchObject({ mistakes: [], notes: [] });
  }
});

test("the default screen has tiptop's layout", () => {
  const [{ columns }] = builtInScreens(SAPPHIRE_RAPIDS);
  const values = [99.5, 9.9, 3, 2000, 3000, 1.5, 0.05, 0.1, 0];
  expect([
    columns.map(({ header }) => header).join(' '),
    columns.map(({ format }, at) => formatValue(format, values[at])).join(' '),
  ]).toEqual([
    ' %CPU  %SYS    P   Mcycle   Minstr   IPC  %MISS  %BMIS  %BUS',
    ' 99.5   9.9    3  2000.00  3000.00  1.50   0.05   0.10   0.0',
  ]);
});

// Of 1,000 accesses in 2,000 instructions, 100 miss the first level of the TLB and 10 every level. Fetches: 40 and 4.
const WALKS = { 'dTLB-load-misses': 10, 'iTLB-load-misses': 4 };
const ARM_REFILLS = { 'dTLB-loads': 1000, 'dTLB-load-misses': 100, 'iTLB-load-misses': 40 };
const ZEN_COUNTS = { ...WALKS, 'dTLB-loads': 100, 'L1-dcache-loads': 1000 };
const ARM_WITH_WALKS = {
  ...arm64Clusters(),
  ...pmuFiles('armv8_pmuv3_0', { type: 8, events: { dtlb_walk: 'event=0x34', itlb_walk: 'event=0x35' } }),
};

function tlbGauges(files, counts: Record<string, number>, cpuId?: string) {
  const catalog = new EventCatalog(machinePaths(files), { cpuId });
  const screens = builtInScreens(catalog.cpu).filter(({ name }) => name === 'tlb');
  const { plan } = buildPlan({ screens, catalog });
  const deltas = Float64Array.from(plan.counters, ({ name, event }) =>
    event.absence ? Number.NaN : { instructions: 2000, ...counts }[name],
  );
  return plan.gauges.slice(0, 3).map(({ evaluate }) => evaluate(frameOf({ deltas })));
}

test.each([
  ['Intel', twoSockets(), { ...WALKS, 'dTLB-loads': 1000 }, undefined],
  ['AMD before Zen', zen(0x15, 1), { ...WALKS, 'dTLB-loads': 1000 }, undefined],
  ['Zen 1', zen(0x17, 1), ZEN_COUNTS, undefined],
  ['Zen 5', zen(0x1a, 2), ZEN_COUNTS, undefined],
  ['Hygon', zen(0x18, 0), ZEN_COUNTS, 'HygonGenuine-24-0'],
  ['Arm', ARM_WITH_WALKS, { ...ARM_REFILLS, dtlb_walk: 10, itlb_walk: 4 }, undefined],
])('the tlb screen on %s gives walks of the page table, per access and per instruction', (_, ...host) => {
  expect(tlbGauges(...host)).toEqual([0.01, 5, 2]);
});

test('the tlb screen gives no figures of misses on an Arm core that counts no walks', () => {
  expect(tlbGauges(arm64Clusters(), ARM_REFILLS)).toEqual([Number.NaN, Number.NaN, Number.NaN]);
});

function section({ name, desc, counters, columns }, models = '') {
  const events = counters.map(({ alias, event, config }) => `\`${alias}\` = ${event ?? config}`);
  const rows = columns.map(({ header, metric, desc, expr }) => [
    `\`${metric ?? header.trim()}\``,
    desc,
    `\`${expr}\``,
  ]);
  return [
    `### \`${name}\`${models}`,
    `${desc}. Counters: ${events.join(', ')}.`,
    markdownTable(['Column', 'Meaning', 'Expression'], rows),
  ].join('\n\n');
}

test('the manual lists the built-in screens', async () => {
  const sections = [
    ...builtInScreens(SAPPHIRE_RAPIDS).map(({ definition }) => section(definition)),
    ...INTEL_FAMILIES.flatMap(({ name, model, screens }) =>
      screens.map((screen) => section(screen, ` on ${name} (${model})`)),
    ),
  ];
  await expectGeneratedParts('screens.md', { screens: sections.join('\n\n') });
});
