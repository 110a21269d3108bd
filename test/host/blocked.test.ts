import { expect, test } from 'vitest';
import { readSystemCall, readWaitChannel } from '../../src/host/blocked-thread.js';
import { readIoLimits, readMemoryLimits } from '../../src/host/cgroup-limits.js';
import { readTcpSockets } from '../../src/host/tcp-sockets.js';
import { temporaryTree } from '../support/tree.js';

const FSYNC = { x64: 74, arm64: 82 }[process.arch];

test.each([
  [`${FSYNC} 0x5 0x0 0x0 0x0 0x0 0x0 0x7ffd00000000 0x7f0000000000`, { name: 'fsync', descriptors: [5] }],
  [`${FSYNC} 0x5 0x0 0x0 0x0 0x0 0x0 0xffd00000 0xf7000000`, { name: undefined, descriptors: [] }],
  ['-1 0x7ffd00000000 0x7f0000000000', { name: 'a page fault' }],
  ['running', 'running'],
  ['7 nonsense', undefined],
])('the system call %s', (text, expected) => {
  const call = readSystemCall(temporaryTree({ '1/task/2/syscall': `${text}\n` }), 1, 2);
  expect([call]).toMatchObject([expected]);
});

test("a wait channel has no compiler's suffix, and 0 is none", () => {
  const procfs = temporaryTree({
    '1/task/1/wchan': 'poll_schedule_timeout.constprop.0',
    '1/task/2/wchan': '0',
  });
  expect([1, 2, 3].map((tid) => readWaitChannel(procfs, 1, tid))).toEqual([
    'poll_schedule_timeout',
    undefined,
    undefined,
  ]);
});

test('a socket is outgoing unless its port is listened on, in either family', () => {
  const row = (local, remote, state, inode) => `0: ${local} ${remote} ${state} 0:0 0:0 0 0 0 ${inode} 1\n`;
  const [any, loopback, mapped] = [
    '0'.repeat(32),
    `${'0'.repeat(24)}01000000`,
    `${'0'.repeat(16)}FFFF00000700000A`,
  ];
  const socketOf = readTcpSockets(
    temporaryTree({
      '1/net/tcp': `heading\n${row('0100007F:C000', '0700000A:1538', '01', 1)}${row('0100007F:0050', '0100007F:C001', '01', 2)}`,
      '1/net/tcp6': `heading\n${row(`${any}:0050`, `${any}:0000`, '0A', 3)}${row(`${loopback}:C002`, `${loopback}:01BB`, '01', 4)}${row(`${mapped}:C003`, `${mapped}:0019`, '01', 5)}`,
    }),
    1,
  );
  expect(['1', '2', '4', '5', '6'].map(socketOf)).toEqual([
    { peer: '10.0.0.7:5432', isOutgoing: true },
    { peer: '127.0.0.1:49153', isOutgoing: false },
    { peer: '[::1]:443', isOutgoing: true },
    { peer: '10.0.0.7:25', isOutgoing: true },
    undefined,
  ]);
});

test('the limits of cgroup v2 are those that are set, each with its use', () => {
  const folder = temporaryTree({
    'memory.max': '33554432\n',
    'memory.high': 'max\n',
    'memory.events.local': 'low 0\nhigh 0\nmax 12\noom 0\n',
    'memory.stat': 'anon 1\nworkingset_refault_anon 2\nworkingset_refault_file 30\npgmajfault 4\n',
    'io.max': '8:16 rbps=max wbps=1048576 riops=max wiops=max\n',
    'io.stat': '8:0 rbytes=1 wbytes=2 rios=3 wios=4\n8:16 rbytes=5 wbytes=6 rios=7 wios=8\n',
  });
  expect(readMemoryLimits(folder)).toEqual([
    { file: `${folder}/memory.max`, bytes: 2 ** 25, hits: 12, refaults: 36 },
  ]);
  expect(readIoLimits(folder)).toEqual([
    { file: `${folder}/io.max`, name: '8:16 wbps', perSecond: 2 ** 20, used: 6 },
  ]);
});
