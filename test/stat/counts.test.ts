import { constants } from 'node:os';
import { expect, test } from 'vitest';
import { hybrid, twoSockets } from '../support/machines.js';
import { ScriptedKernel } from '../support/scripted-kernel.js';
import { CHILD, scriptedStat } from './scripted.js';

const fields = (lines: string[], ...wanted: number[]) =>
  lines.map((line) => wanted.map((at) => line.split(',')[at]).join(' '));

test('each CPU is scaled by its own times, unless --no-scale', async () => {
  for (const [flag, expected] of [
    ['--scale', '1400'],
    ['--no-scale', '1100'],
  ]) {
    const stat = scriptedStat(`-x, -C 0,1 -e cycles ${flag}`);
    stat.kernel.run({ cpu: 0 }, { counts: { cycles: 100 }, share: () => 0.25 });
    stat.kernel.run({ cpu: 1 }, { counts: { cycles: 1000 } });
    expect(await stat.lines()).toEqual([`${expected},,cycles,1250000000,62.50,,`]);
  }
});

test('an event that never had a counter is not 0, and gives no ratio', async () => {
  const stat = scriptedStat('-x, -e cycles,instructions true');
  const share = ({ events }) => Number(events[0].name === 'instructions');
  stat.kernel.run({ pid: CHILD }, { counts: { cycles: 5, instructions: 7 }, share });
  expect(await stat.lines()).toEqual([
    '<not counted>,,cycles,0,0.00,,',
    '7,,instructions,1000000000,100.00,,',
  ]);
});

test('a ratio takes the operand of its own modes', async () => {
  const stat = scriptedStat('-x, -e cycles:k,cycles:u,instructions:u,instructions true');
  stat.kernel.run({ pid: CHILD }, { counts: { cycles: 100, instructions: 300 } });
  [...stat.kernel.groups.values()][0].values[0] = 1n;
  expect(fields(await stat.lines(), 2, 5).slice(2)).toEqual(['instructions:u 3.00', 'instructions ']);
});

test.for([
  ['--per-socket', ['S0 4 10', 'S1 4 18']],
  ['--per-cluster', ['S0-D0-CLS0 2 4', 'S0-D0-CLS1 2 6', 'S1-D0-CLS0 2 8', 'S1-D0-CLS1 2 10']],
  ['--per-cache', ['S0-D0-L3-ID0 4 10', 'S1-D0-L3-ID1 4 18']],
  ['--per-cache=l2 -C 0,4', ['S0-D0-L2-ID0 2 4']],
  ['--per-node -C 1-2', ['N0 1 1', 'N1 1 2']],
] as const)('%s adds up its CPUs', async ([flags, expected]) => {
  const stat = scriptedStat(`-x, -e cycles ${flags}`);
  for (let cpu = 0; cpu < 8; cpu++) stat.kernel.run({ cpu }, { counts: { cycles: cpu } });
  expect(fields(await stat.lines(), 0, 1, 2)).toEqual(expected);
});

test.for([
  ['', ['4.00 MiB cas_count_read']],
  [' --no-merge', ['2.00 MiB cas_count_read [uncore_imc_0]', '2.00 MiB cas_count_read [uncore_imc_1]']],
  [' --pmu-filter uncore_imc_1', ['2.00 MiB cas_count_read']],
] as const)('uncore events are counted once a socket, even beside a command%s', async ([flag, expected]) => {
  const stat = scriptedStat(`-x, -e cas_count_read${flag} true`);
  const counts = { '20:0xcf05': 16384, '21:0xcf05': 16384 };
  for (let cpu = 0; cpu < 8; cpu++) stat.kernel.run({ cpu }, { counts });
  expect(fields(await stat.lines(), 0, 1, 2)).toEqual(expected);
});

test.for([
  ['', ['400 cpu_core/cycles/u 25.00', '133 cpu_atom/cycles/u 75.00']],
  [' --hybrid-merge', ['200 cycles:u 100.00']],
  [' --cputype atom', ['133 cpu_atom/cycles/u 75.00']],
] as const)('a task on a hybrid CPU%s', async ([flag, expected]) => {
  const stat = scriptedStat(`-x, -e cycles:u${flag} true`, hybrid());
  const share = ({ events }) => (events[0].pmuType === 4 ? 0.25 : 0.75);
  stat.kernel.run({ pid: CHILD }, { counts: { cycles: 100 }, share });
  expect(fields(await stat.lines(), 0, 2, 4)).toEqual(expected);
});

test('--hide-zero-events leaves out a count of 0, but not an event that was not counted', async () => {
  const stat = scriptedStat('-x, --hide-zero-events --no-affinity -e cs,faults,cycles:R true');
  stat.kernel.run({ pid: CHILD }, { counts: { 'page-faults': 7 } });
  expect(fields(await stat.lines(), 0, 2)).toEqual(['7 faults', '<not supported> cycles:R']);
});

test('a weak group falls apart when it opens but would never run', () => {
  const kernel = Object.assign(new ScriptedKernel(), { freeCounters: 2 });
  const stat = scriptedStat(
    '-e {cycles,instructions,branches}:W,{cycles,branches}:W true',
    twoSockets(),
    kernel,
  );
  expect(stat.groups()).toEqual(['cycles', 'instructions', 'branches', 'cycles branches']);
});

test('where kernel mode is forbidden events fall back to :u, but switches do not read 0', async () => {
  const kernel = new ScriptedKernel();
  kernel.refuse = ({ excludeKernel }) => !excludeKernel && constants.errno.EACCES;
  const stat = scriptedStat('-x, -e cycles,cs true', twoSockets(), kernel);
  kernel.run({ pid: CHILD }, { counts: { cycles: 9 } });
  expect(fields(await stat.lines(), 0, 2)).toEqual(['9 cycles:u', '<not counted> cs:u']);
  expect(() => scriptedStat('-e cycles:k true', twoSockets(), kernel)).toThrow(
    /cannot count "cycles:k": .*forbids/,
  );
});

test('too few descriptors is an error that leaves none open', () => {
  const kernel = new ScriptedKernel();
  kernel.refuse = () => kernel.descriptors > 10 && constants.errno.EMFILE;
  expect(() => scriptedStat('-a -e cycles,cs', twoSockets(), kernel)).toThrow(/too few file descriptors/);
  expect(kernel.descriptors).toBe(0);
});

test("a thread's name adds no field, line or escape", async () => {
  const stat = `7 (a,\n\x1b"b) R${' 0'.repeat(50)}`;
  const machine = { ...twoSockets(), 'proc/7/task/7/stat': stat };
  const linesOf = (flag: string) => scriptedStat(`${flag} -t 7 --per-thread -e cs`, machine).lines();
  expect(fields(await linesOf('-x,'), 0, 3)).toEqual(['a_\\x0a\\x1b"b-7 cs']);
  expect((await linesOf('-j')).map((line) => JSON.parse(line).thread)).toEqual(['a,\n\x1b"b-7']);
});
