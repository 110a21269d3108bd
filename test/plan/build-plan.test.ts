import { describe, expect, test } from 'vitest';
import { EventCatalog } from '../../src/events/catalog.js';
import { buildPlan } from '../../src/plan/build-plan.js';
import { builtInScreens } from '../../src/screens/built-in.js';
import { UNDEFINED } from '../../src/screens/frame.js';
import { parseTiptoprc } from '../../src/screens/tiptoprc.js';
import { eventScreen } from '../../src/top/event-screen.js';
import { SAPPHIRE_RAPIDS } from '../screens/cpus.js';
import { frameOf } from '../screens/frames.js';
import { CPUS, hybrid, machinePaths, twoSockets, vmWithoutPmu } from '../support/machines.js';

const [tiptopDefault, , overview] = builtInScreens(SAPPHIRE_RAPIDS);

/** A plan does not depend on the topology, which is most of a machine's files. */
const withoutCpus = (files) =>
  Object.fromEntries(Object.entries(files).filter(([path]) => !path.startsWith(CPUS)));
const build = (screens, events = [], machine = twoSockets(), userModeOnly = false) =>
  buildPlan({ screens, events, catalog: new EventCatalog(machinePaths(withoutCpus(machine))), userModeOnly });
const names = (items) => items.flatMap(({ metric }) => metric?.name ?? []);
const column = (expr, header = 'H', more = '') =>
  `<column header="${header}" format="%f" expr="${expr}" ${more}/>`;
/** The first item is on line 2. */
const screen = (name, ...items) =>
  parseTiptoprc(
    `<tiptop><screen name="${name}">\n${items.join('\n')}</screen></tiptop>`,
    'rc',
    SAPPHIRE_RAPIDS,
  ).screens[0];

function valuesOf(plan, counts, fields = {}) {
  const deltas = Float64Array.from(plan.counters, ({ name }) => counts[name] ?? 0);
  const frame = frameOf({ deltas, totals: deltas, ...fields });
  return Object.fromEntries(plan.gauges.map(({ metric, evaluate }) => [metric.name, evaluate(frame)]));
}

test('a level is read as it stands, has no delta, and is no rate in top', () => {
  const quota = '<counter alias="q" event="cpu-quota"/>';
  const own = screen('own', quota, column('q', 'size'), column('delta(q)', 'rise'));
  const ofTop = eventScreen(['cpu-quota'], new EventCatalog(machinePaths(withoutCpus(vmWithoutPmu()))));
  expect(valuesOf(build([own, ofTop]).plan, { 'cpu-quota': 1.5e6 }, { seconds: 2 })).toMatchObject({
    own_size: 1.5,
    own_rise: Number.NaN,
    events_cpu_quota: 1.5,
  });
});

describe('overview', () => {
  test('has nineteen counters, with or without a PMU', () => {
    for (const machine of [twoSockets(), vmWithoutPmu(), hybrid()]) {
      const { plan, warnings } = build([overview], [], machine);
      expect(names(plan.counters).join(' ')).toBe(
        'cpu_seconds cycles instructions cache_references cache_misses branches branch_misses context_switches cpu_migrations page_faults major_faults cpu_wait_seconds cpu_throttled_seconds cpu_quota_cores cpu_periods cpu_throttled_periods io_wait_seconds memory_wait_seconds kernel_wait_seconds',
      );
      expect(plan.waitTime).toBe(11);
      expect(plan.counters[11]).toMatchObject({ scale: 1e-9, event: { encodings: [] } });
      expect(plan.counters[plan.cpuTime]).toMatchObject({
        name: 'task-clock',
        scale: 1e-9,
        metric: { unit: 'seconds' },
      });
      expect([plan.counters.length, plan.userTime, plan.systemTime, warnings]).toEqual([
        19,
        undefined,
        undefined,
        [],
      ]);
    }
  });

  test('has eight gauges', () => {
    const counts = { 'task-clock': 1e9, cycles: 2e9, instructions: 1e9, branches: 2e8, 'branch-misses': 1e6 };
    const values = valuesOf(build([overview]).plan, {
      ...counts,
      'cache-references': 8e6,
      'cache-misses': 2e6,
      'cpu-wait': 3e9,
    });
    expect(values).toEqual({
      ipc: 0.5,
      cache_miss_ratio: 0.25,
      cache_mpki: 2,
      branch_miss_ratio: 0.005,
      branch_mpki: 1,
      cpu_usage_cores: 1.5,
      frequency_hertz: 2e9,
      cpu_wait_ratio: 0.75,
    });
  });

  test('has no ratio for a target that did not run', () => {
    const { cpu_usage_cores, ...ratios } = valuesOf(build([overview]).plan, {}, { cpuPercent: 0 });
    expect([cpu_usage_cores, ...new Set(Object.values(ratios))]).toEqual([0, UNDEFINED]);
  });
});

describe('counters', () => {
  test('an event is planned once, however it is spelt', () => {
    const { plan } = build([overview, tiptopDefault], ['cpu-cycles,faults', 'software/config=2/']);
    expect(plan.counters.slice(19).map(({ name }) => name)).toEqual(['bus-cycles', 'system_time']);
    expect(plan.gauges.find(({ metric }) => metric.name === 'default_percent_sys').counters).toEqual([
      plan.systemTime,
    ]);
  });

  test.each([
    ['cycles,cycles:u,cycles:k,cycles:h,cycles:H', 'cycles cycles_u cycles_k cycles_hv cycles_host'],
    ['task-clock:u,cpu-clock', 'task_clock_u_seconds cpu_clock_seconds'],
    ['L1-dcache-load-misses,sched:sched_switch', 'l1_dcache_load_misses sched_sched_switch'],
    ['r1a8,r1a8:u,cpu/event=0x3c/k', 'r1a8 r1a8_u cpu_event_0x3c_k'],
    ['msr/tsc/,power/energy-pkg/', 'msr_tsc power_energy_pkg_joules'],
    ['cpu/event=1,name=Loads_total/,cpu/event=2,name=info/', 'loads info_2'],
    ['cpu/event=1,name=cycles/,cycles', 'cycles_2 cycles'],
  ])('%s', (list, expected) =>
    expect(
      names(build([], [list]).plan.counters)
        .slice(1)
        .join(' '),
    ).toBe(expected),
  );

  test('the kinds of core have a name each', () => {
    const { plan } = build([], ['cycles,cpu_core/cycles/,cpu_atom/cycles/'], hybrid());
    expect(names(plan.counters).slice(1)).toEqual(['cycles', 'cpu_core_cycles', 'cpu_atom_cycles']);
  });

  test('names for labels are distinct', () => {
    const { counters } = build([], ['cycles,{cycles,instructions}:u']).plan;
    expect(new Set(counters.map(({ name }) => name)).size).toBe(4);
  });

  test('units become base units, in the metric and in expressions', () => {
    const memory = screen(
      'mem',
      '<counter alias="reads" event="uncore_imc/cas_count_read/"/><counter alias="ns" type="SOFTWARE" config="1"/>',
      column('delta(reads)', 'bytes'),
      column('ns', 'raw'),
    );
    const { plan } = build([memory]);
    expect(plan.counters[1]).toMatchObject({
      scale: 64,
      metric: { name: 'uncore_imc_cas_count_read_bytes', unit: 'bytes' },
    });
    expect(valuesOf(plan, { [plan.counters[1].name]: 10, 'task-clock': 7 })).toEqual({
      mem_bytes: 640,
      mem_raw: 7,
    });
  });

  test('a bare code takes its screen and alias, unless a name= term names it', () => {
    const raw = screen('My Screen', '<counter alias="uOP" type="RAW" config="0x1c2"/>', column('uOP'));
    expect(names(build([raw]).plan.counters)[1]).toBe('my_screen_uop');
    expect(names(build([raw], ['cpu/event=0xc2,umask=1,name=retired/']).plan.counters)).toEqual([
      'cpu_seconds',
      'retired',
    ]);
  });

  test('a name= term that cannot be honoured is reported', () => {
    const { warnings } = build([overview], ['software/config=2,name=pf/']);
    expect(warnings).toEqual(['the name "pf" is not used: its event is already exported as "page-faults"']);
  });

  test('user mode only spares events that chose their modes or have none', () => {
    const excluded = (userModeOnly) =>
      build([], ['cycles,instructions:k,msr/tsc/'], twoSockets(), userModeOnly)
        .plan.counters.slice(1)
        .map(({ event }) => event.encodings[0].attributes.excludeKernel);
    expect([excluded(false), excluded(true)]).toEqual([
      [false, false, false],
      [true, false, false],
    ]);
  });
});

describe('faulty events', () => {
  const using = (event) => screen('s', `<counter alias="c" event="${event}"/>`, column('c'));

  test('in a screen they give file and line', () => {
    expect(() => build([using('cylces')])).toThrow(/^rc:2: counter "c": .*did you mean "cycles"/);
    expect(() => build([using('sched:*')])).toThrow(/^rc:2: .*is 2 events/);
  });

  test('one that this host lacks is a note in a screen, and an error in an event list', () => {
    const { plan, warnings, notes } = build(
      [using('power/energy-pkg/'), using('power/energy-ram/')],
      [],
      vmWithoutPmu(),
    );
    expect(plan.counters.slice(1).map(({ event }) => event.encodings)).toEqual([[], []]);
    expect(plan.gauges).toHaveLength(2);
    expect(warnings).toEqual([]);
    expect(notes[0]).toMatch(/^rc:2: counter "c" is not counted here: .*no PMU "power"/);
    expect(() => build([], ['power/energy-pkg/'], vmWithoutPmu())).toThrow('no PMU "power"');
  });
});

test('gauges are named after screen and header, and explain themselves', () => {
  const headers = [
    ' %CPU',
    ' IPC',
    'ipc',
    'uops/inst',
    'L3Miss',
    'faults/s',
    'I(M)',
    'miss count',
    '日本',
    'Durée',
  ];
  const columns = [
    column('1 +  2', 'x', 'metric="hit_ratio" desc="Hits."'),
    ...headers.map((header) => column('1', header)),
  ];
  const { gauges } = build([screen('ex', ...columns)]).plan;
  expect(gauges[0].metric).toEqual({ name: 'ex_hit_ratio', help: 'Hits: 1 + 2', unit: 'ratio' });
  expect(names(gauges.slice(1)).join(' ')).toBe(
    'ex_percent_cpu ex_ipc ex_ipc_2 ex_uops_inst ex_l3_miss ex_faults_per_second ex_im ex_miss_count_value ex_column ex_duree',
  );
  expect(names(build([screen('coverage', column('1', 'ratio'))]).plan.gauges)).toEqual(['coverage_2_ratio']);
});

test("bundles are the user's groups, then each column's operands", () => {
  const { plan } = build([overview], ['{r1,r2},{r3,r4}:W,r5']);
  const described = plan.bundles.map(
    ({ counters, strict }) => `${counters.map((at) => plan.counters[at].name)} ${strict}`,
  );
  expect(described.slice(0, 4)).toEqual([
    'r1,r2 true',
    expect.stringMatching(/^r3.*,r4.* false$/),
    'instructions,cycles false',
    'cache-misses,cache-references false',
  ]);
});
