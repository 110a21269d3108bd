import { expect, test } from 'vitest';
import { listRootPorts } from '../../src/stat/iostat.js';
import { iioFiles, machinePaths, twoSockets } from '../support/machines.js';
import { scriptedStat } from './scripted.js';

const MB = 2 ** 18;
const server = (second = ['0000:17', '0001:85']) => ({
  ...twoSockets(),
  ...iioFiles(0, { type: 40, cpumask: '0,2' }, ['0000:00', '0000:80']),
  ...iioFiles(10, { type: 41, cpumask: '0,2' }, second),
});

/** Each port moves 1 to 4 MB, times 10 on the second socket and times 100 on the second unit. */
async function linesOf(flags: string, machine = server()) {
  const stat = scriptedStat(flags, machine);
  for (const [cpu, factor] of [
    [0, 1],
    [2, 10],
  ]) {
    const codes = ['483', '183', '4c0', '1c0'];
    const counts = codes.flatMap((code, at) => [
      [`40:0x${code}`, (at + 1) * factor * MB],
      [`41:0x${code}`, (at + 1) * factor * MB * 100],
    ]);
    stat.kernel.run({ cpu }, { counts: Object.fromEntries(counts) });
  }
  return stat.lines();
}

test('the ports are listed by unit and die', () => {
  expect(listRootPorts(machinePaths(server()).sysfs).map(({ fullName }) => fullName)).toEqual([
    'S0-uncore_iio_0<0000:00>',
    'S1-uncore_iio_0<0000:80>',
    'S0-uncore_iio_10<0000:17>',
    'S1-uncore_iio_10<0001:85>',
  ]);
});

test("each port has its own die's counts, in MB", async () => {
  expect(await linesOf('--iostat -x, true')).toEqual([
    'port,Inbound Read(MB),Inbound Write(MB),Outbound Read(MB),Outbound Write(MB),',
    '0000:00,1,2,3,4,',
    '0000:80,10,20,30,40,',
    '0000:17,100,200,300,400,',
    '0001:85,1000,2000,3000,4000,',
  ]);
});

test('chosen ports come in the given order, however they are padded', async () => {
  expect((await linesOf('--iostat=1:85,0:0,0000:00 -x, true')).slice(1)).toEqual([
    '0001:85,1000,2000,3000,4000,',
    '0000:00,1,2,3,4,',
  ]);
});

test('units that show the same address stay apart', async () => {
  expect((await linesOf('--iostat=0:0 -x, true', server(['0000:00', '0000:85']))).slice(1)).toEqual([
    'S0-uncore_iio_0<0000:00>,1,2,3,4,',
    'S0-uncore_iio_10<0000:00>,100,200,300,400,',
  ]);
});

test('a port that was not counted has no figures', async () => {
  expect((await scriptedStat('--iostat=0:17 -x, true', server()).lines())[1]).toBe('0000:17,,,,,');
});

test.for([
  ['--iostat=0:99', server, 'there is no root port "0:99"'],
  ['--iostat=eth0', server, 'root ports such as 0000:3a'],
  ['--iostat', twoSockets, 'no uncore_iio PMU of this host'],
])('%s is refused', ([flags, machine, message]) => {
  expect(() => scriptedStat(flags, machine())).toThrow(message);
});
