import { readdirSync, symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import {
  listThreads,
  readCommandLine,
  readExecutable,
  readTaskCgroup,
  readTaskStat,
  readTaskUid,
} from '../../src/host/tasks.js';
import { temporaryTree } from '../support/tree.js';

const PF_KTHREAD = 0x200000;

function stat(comm: string, flags = 0) {
  const fields = `S 1 7 7 0 -1 ${flags} 0 0 0 0 12 34 99 99 20 0 3 0 5678 ${'0 '.repeat(15)}17 5 0 0`;
  return Buffer.from(`7 (${comm}) ${fields}\n`, 'latin1');
}

test("a task's fields are found whatever its name holds", () => {
  const procfs = temporaryTree({ '7/task/8/stat': stat('a) R 1\n(\xff') });
  expect(readTaskStat(procfs, 7, 8)).toEqual({
    pid: 7,
    tid: 8,
    comm: 'a) R 1\n(\\xff',
    state: 'S',
    startTime: 5678,
    userNs: 120e6,
    systemNs: 340e6,
    threadCount: 3,
    lastCpu: 5,
    kernelThread: false,
    stackStart: expect.any(Number),
  });
});

test.each([
  ['kworker/0:1H-kblockd', PF_KTHREAD, 'kworker/0:1H'],
  ['kworker/u8:2+ext4-rsv-conversion', PF_KTHREAD, 'kworker/u8:2'],
  ['kworker/R-ext4-rsv-conversion', PF_KTHREAD, 'kworker/R-ext4-rsv-conversion'],
  ['kworker/R-writeback+flush-8:0', PF_KTHREAD, 'kworker/R-writeback'],
  ['jbd2/vda-8', PF_KTHREAD, 'jbd2/vda-8'],
  ['kworker/0:1-fake', 0, 'kworker/0:1-fake'],
])('%s is named without its current job', (comm, flags, name) => {
  expect(readTaskStat(temporaryTree({ '7/stat': stat(comm, flags) }), 7)?.comm).toBe(name);
});

test('a task that has gone, or a file cut short, gives nothing and leaks no descriptor', () => {
  const procfs = temporaryTree({ '7/stat': '', '8/stat': '8 (a) S 1', '9/stat/x': '' });
  const descriptors = readdirSync('/proc/self/fd').length;
  for (const pid of [6, 7, 8, 9]) {
    for (const read of [readTaskStat, readCommandLine, readExecutable, readTaskUid]) {
      expect(read(procfs, pid)).toBeUndefined();
    }
    expect(readTaskCgroup(procfs, pid, 2)).toBeUndefined();
    expect(listThreads(procfs, pid)).toEqual([]);
  }
  expect(readdirSync('/proc/self/fd').length).toBe(descriptors);
});

test('the command line, executable, user and cgroups', () => {
  const procfs = temporaryTree({
    '7/cmdline': Buffer.from('sh\0-c\0caf\xe9\0', 'latin1'),
    '7/status': 'Name:\tUid: 1 1\nUid:\t1000\t33\t33\t33\n',
    '7/cgroup': '5:cpu:/a0::/b\n4:net_cls,perf_event:/one:x\n0::/two (deleted)\n',
  });
  symlinkSync('/bin/sh (deleted)', `${procfs}/7/exe`);
  expect(readCommandLine(procfs, 7)).toBe('sh -c caf\\xe9');
  expect(readExecutable(procfs, 7)).toBe('/bin/sh');
  expect(readTaskUid(procfs, 7)).toBe(33);
  expect(readTaskCgroup(procfs, 7, 1)).toBe('/one:x');
  expect(readTaskCgroup(procfs, 7, 2)).toBe('/two');
});

test('this process, in the real procfs', () => {
  const before = process.cpuUsage().user * 1000;
  const task = readTaskStat('/proc', process.pid);
  expect(task).toMatchObject({ tid: process.pid, kernelThread: false });
  expect(task.userNs).toBeGreaterThan(before - 20e6);
  expect(task.userNs).toBeLessThanOrEqual(process.cpuUsage().user * 1000 + 1000);
  expect(listThreads('/proc', process.pid)).toContain(process.pid);
  expect(readExecutable('/proc', process.pid)).toBe(process.execPath);
  expect(readTaskUid('/proc', process.pid)).toBe(process.geteuid());
});

test.each([
  ['140737488347136', 140737488347136],
  ['x', 0],
  ['1e999', 0],
])('the stack address %s is read as %d, so that damage never looks like an exec', (text, stackStart) => {
  const fields = stat('a').toString().split(' ').with(27, text);
  expect(readTaskStat(temporaryTree({ '7/stat': fields.join(' ') }), 7)).toMatchObject({ stackStart });
});
