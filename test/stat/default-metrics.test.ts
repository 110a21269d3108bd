import { expect, test } from 'vitest';
import { CHILD, scriptedStat } from './scripted.js';

const COUNTS = {
  'context-switches': 30,
  'cpu-migrations': 4,
  'page-faults': 500,
  cycles: 1.5e9,
  instructions: 3e9,
  '0:0x7': 3e8,
  '0:0x8': 6e8,
  branches: 4e8,
  'branch-misses': 1e7,
  // The accesses and the misses of L1D, L1I, LLC, dTLB and iTLB, and of prefetches into L1D.
  ...Object.fromEntries(
    ['0000', '0001', '0002', '0003', '0004', '0200'].flatMap((code, at) => [
      [`3:0x${Number(`0x${code}`).toString(16)}`, 1000],
      [`3:0x1${code}`, 10 * (at + 1)],
    ]),
  ),
};

/** The command runs for half of the second. */
async function figuresOf(names: string) {
  const stat = scriptedStat(`-x; -M ${names} true`);
  stat.kernel.run({ pid: CHILD }, { counts: COUNTS, ns: 5e8 });
  const records = (await stat.lines()).map((line) => line.split(';'));
  return Object.fromEntries(
    records.filter((fields) => fields.at(-1)).map((fields) => [fields.at(-1), fields.at(-2)]),
  );
}

test("perf's groups have its metrics, in its units", async () => {
  expect(await figuresOf('Default,Default2,Default3,Default4')).toEqual({
    'CPUs  CPUs_utilized': '0.50',
    'cs/sec  cs_per_second': '60.00',
    'migrations/sec  migrations_per_second': '8.00',
    'faults/sec  page_faults_per_second': '1000.00',
    'instructions  insn_per_cycle': '2.00',
    stalled_cycles_per_instruction: '0.20',
    frontend_cycles_idle: '0.20',
    backend_cycles_idle: '0.40',
    'GHz  cycles_frequency': '3.00',
    'M/sec  branch_frequency': '800.00',
    '%  branch_miss_rate': '2.5',
    '%  l1d_miss_rate': '1.0',
    '%  l1i_miss_rate': '2.0',
    '%  llc_miss_rate': '3.0',
    '%  dtlb_miss_rate': '4.0',
    '%  itlb_miss_rate': '5.0',
    '%  l1_prefetch_miss_rate': '6.0',
  });
});

test('a metric is found by its name, in any case', async () => {
  expect(await figuresOf('ipc,CPI,insn_per_cycle')).toEqual({
    IPC: '2.00',
    CPI: '0.50',
    'instructions  insn_per_cycle': '2.00',
  });
});

test('"default" is still the screen of that name', async () => {
  expect(Object.keys(await figuresOf('default'))).toContain('default_ipc');
});

test('CPUs are timed by cpu-clock, as in perf', () => {
  expect(scriptedStat('-C 0 -M cs_per_second').groups()).toEqual(['context-switches cpu-clock']);
});

test('a misspelt name gets the right one', () => {
  expect(() => scriptedStat('-M insn_per_cycles true')).toThrow('did you mean "insn_per_cycle"');
});
