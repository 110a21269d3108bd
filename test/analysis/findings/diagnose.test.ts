import { execFileSync } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import { diagnose } from '../../../src/analysis/findings/diagnose.js';
import { figure } from '../../../src/analysis/findings/figures.js';
import { KINDS } from '../../../src/analysis/findings/finding.js';
import { RULES } from '../../../src/analysis/findings/rules.js';
import { shellWord } from '../../../src/analysis/names.js';

/** Ten seconds of a thread that runs all the time at 2 GHz and an IPC of 2. */
const HEALTHY = {
  cpuSeconds: 10,
  waitSeconds: 0,
  throttledSeconds: 0,
  ioWaitSeconds: 0,
  memoryWaitSeconds: 0,
  kernelWaitSeconds: 0,
  lockWaitSeconds: 0,
  socketWaitSeconds: 0,
  saturatedSeconds: 0,
  userSeconds: 10,
  systemSeconds: 0,
  stealRatio: 0,
  faults: 0,
  majorFaults: 0,
  migrations: 0,
  switches: 10,
  cycles: 20e9,
  instructions: 40e9,
  cacheMisses: 40e6,
  branchMisses: 80e6,
  ratedHertz: 2e9,
  frontendBound: 0.15,
  badSpeculation: 0.1,
  backendBound: 0.25,
  memoryBound: 0.1,
};
const NO_TOPDOWN = { frontendBound: NaN, badSpeculation: NaN, backendBound: NaN, memoryBound: NaN };
const NO_MODES = { userSeconds: NaN, systemSeconds: NaN };
const subject = { scope: 'process', labels: { pid: '7', comm: 'web' } };

/** Its sleep is on a timer, which makes that a finding. */
const blocked = { places: { sleep: { kind: 'timer', threads: 1, call: 'nanosleep' } }, saturated: [] };

const judge = (measured, more = {}) =>
  diagnose({ subject, blocked, seconds: 10, measured: { ...HEALTHY, ...measured }, ...more });
const shares = (measured, more = {}) =>
  judge(measured, more).findings.map(({ kind, share }) => [kind, Number(share.toFixed(3))]);

test('a healthy task has no finding and nothing unknown', () => {
  expect(judge({})).toEqual({ findings: [], unknown: [], calm: 'Nothing stands out.' });
});

const SITUATIONS = [
  ['cpu_contention', 0.11, { cpuSeconds: 8.9, waitSeconds: 1.1 }, { cpuSeconds: 9.1, waitSeconds: 0.9 }],
  [
    'cpu_throttled',
    0.06,
    { cpuSeconds: 9.4, waitSeconds: 0.6, throttledSeconds: 0.6 },
    { cpuSeconds: 9.6, waitSeconds: 0.4, throttledSeconds: 0.4 },
  ],
  ['cpu_steal', 0.11, { stealRatio: 0.11 }, { stealRatio: 0.09 }],
  ['io_wait', 0.21, { cpuSeconds: 7.9, ioWaitSeconds: 2.1 }, { cpuSeconds: 8.1, ioWaitSeconds: 1.9 }],
  [
    'memory_pressure',
    0.11,
    { cpuSeconds: 8.9, memoryWaitSeconds: 1.1 },
    { cpuSeconds: 9.1, memoryWaitSeconds: 0.9 },
  ],
  [
    'kernel_wait',
    0.21,
    { cpuSeconds: 7.9, kernelWaitSeconds: 2.1 },
    { cpuSeconds: 8.1, kernelWaitSeconds: 1.9 },
  ],
  [
    'lock_contention',
    0.21,
    { cpuSeconds: 7.9, lockWaitSeconds: 2.1 },
    { cpuSeconds: 8.1, lockWaitSeconds: 1.9 },
  ],
  [
    'socket_wait',
    0.21,
    { cpuSeconds: 7.9, socketWaitSeconds: 2.1 },
    { cpuSeconds: 8.1, socketWaitSeconds: 1.9 },
  ],
  ['cpu_bound', 0.26, { saturatedSeconds: 2.6 }, { saturatedSeconds: 2.4 }],
  ['asleep', 0.61, { cpuSeconds: 3.9 }, { cpuSeconds: 4.1 }],
  [
    'major_faults',
    0.15,
    { cpuSeconds: 7, ioWaitSeconds: 1.5, majorFaults: 1000 },
    { cpuSeconds: 7, ioWaitSeconds: 1.5, majorFaults: 990 },
  ],
  [
    'page_faults',
    0.25,
    { faults: 200_000, userSeconds: 7.5, systemSeconds: 2.5 },
    { faults: 190_000, userSeconds: 7.5, systemSeconds: 2.5 },
  ],
  ['page_faults', 0.1, { ...NO_MODES, faults: 1e6 }, { ...NO_MODES, faults: 0.9e6 }],
  ['kernel_time', 0.31, { userSeconds: 6.9, systemSeconds: 3.1 }, { userSeconds: 7.1, systemSeconds: 2.9 }],
  ['migrations', 0.055, { migrations: 11_000 }, { migrations: 9000 }],
  ['memory_bound', 0.31, { memoryBound: 0.31 }, { memoryBound: 0.29 }],
  [
    'memory_bound',
    0.41,
    { memoryBound: NaN, backendBound: 0.41, cacheMisses: 200e6 },
    { memoryBound: NaN, backendBound: 0.41, cacheMisses: 190e6 },
  ],
  [
    'memory_bound',
    0.35,
    { ...NO_TOPDOWN, instructions: 13e9, cacheMisses: 100e6 },
    { ...NO_TOPDOWN, instructions: 15e9, cacheMisses: 100e6 },
  ],
  ['frontend_bound', 0.31, { frontendBound: 0.31 }, { frontendBound: 0.29 }],
  ['branch_mispredicts', 0.21, { badSpeculation: 0.21 }, { badSpeculation: 0.19 }],
  [
    'branch_mispredicts',
    0.15,
    { ...NO_TOPDOWN, instructions: 20e9, branchMisses: 200e6 },
    { ...NO_TOPDOWN, instructions: 20e9, branchMisses: 190e6 },
  ],
  ['low_ipc', 0.65, { instructions: 7e9 }, { instructions: 9e9 }],
  ['slow_clock', 0.6, { ratedHertz: 5e9 }, { ratedHertz: 3.9e9 }],
];

test.each(SITUATIONS)('%s is found alone, and only past its threshold (%f)', (kind, share, past, short) => {
  expect(shares(past)).toEqual([[kind, share]]);
  expect(shares(short)).toEqual([]);
});

test('every rule has a situation above, and every kind a rule', () => {
  expect(SITUATIONS.map(([kind]) => kind).sort()).toEqual(RULES.map(({ kind }) => kind).sort());
  expect(new Set(RULES.map(({ kind }) => kind))).toEqual(new Set(Object.keys(KINDS)));
});

test('shares have one denominator, and the largest comes first', () => {
  expect(shares({ cpuSeconds: 30, waitSeconds: 10, memoryBound: 0.8, cycles: 60e9 })).toEqual([
    ['memory_bound', 0.6],
    ['cpu_contention', 0.25],
  ]);
});

test("a sleeper's brief runs are not findings, whatever their ratios", () => {
  const brief = { cpuSeconds: 0.1, waitSeconds: 0.2, systemSeconds: 10, faults: 1e5, memoryBound: 0.9 };
  expect(shares(brief)).toEqual([['asleep', 0.97]]);
  expect(shares({ cpuSeconds: 0.02, waitSeconds: 0.03 }, { seconds: 0.05 })).toEqual([]);
});

test('a target that never ran is asleep, and nothing about it is unknown', () => {
  const nothing = { cpuSeconds: 0, userSeconds: 0, cycles: 0, instructions: 0, cacheMisses: 0 };
  expect(judge(nothing)).toMatchObject({ findings: [{ kind: 'asleep', share: 1 }], unknown: [] });
});

test('a finding that says more replaces the plainer one', () => {
  expect(shares({ faults: 5e6, userSeconds: 1, systemSeconds: 9 })).toEqual([['page_faults', 0.9]]);
  expect(shares({ cpuSeconds: 1, ioWaitSeconds: 9, majorFaults: 5000 })).toEqual([['major_faults', 0.9]]);
  expect(shares({ instructions: 5e9, memoryBound: 0.6 })).toEqual([['memory_bound', 0.6]]);
});

test('an idle host is not asleep', () => {
  expect(shares({ cpuSeconds: 0.1 }, { subject: { scope: 'host', labels: {} } })).toEqual([]);
});

test("the host's time is the span on each of its CPUs", () => {
  const host = { subject: { scope: 'host', labels: {} }, cpus: 4 };
  expect(shares({ waitSeconds: 10 }, host)).toEqual([['cpu_contention', 0.25]]);
});

describe('the wait under a quota', () => {
  const held = { cpuSeconds: 2, waitSeconds: 28, throttledSeconds: 8 };

  test('is told from the wait for a CPU by samples', () => {
    expect(shares(held, { throttledWaitSeconds: 24 })).toEqual([
      ['cpu_throttled', 0.8],
      ['cpu_contention', 0.133],
    ]);
  });

  test('is not put down to neighbours without them', () => {
    expect(shares(held)).toEqual([['cpu_throttled', 0.933]]);
    expect(judge(held).unknown).toMatchObject([{ kinds: ['cpu_contention'] }]);
  });

  test('is the throttled time itself for one thread', () => {
    const measured = { cpuSeconds: 2, waitSeconds: 8, throttledSeconds: 5 };
    expect(shares(measured, { threads: 1 })).toEqual([
      ['cpu_throttled', 0.5],
      ['cpu_contention', 0.3],
    ]);
    expect(judge(measured, { threads: 1 }).unknown).toEqual([]);
  });

  test('takes in a throttling that ended as the span began', () => {
    const measured = { cpuSeconds: 0.5, waitSeconds: 4.5, throttledSeconds: 4.41, userSeconds: 0.5 };
    expect(shares(measured, { threads: 1, seconds: 5 })).toEqual([['cpu_throttled', 0.9]]);
    // A difference of several quota periods is true contention.
    expect(shares({ ...measured, throttledSeconds: 4.05 }, { threads: 1, seconds: 5 })).toEqual([
      ['cpu_throttled', 0.81],
      ['cpu_contention', 0.09],
    ]);
  });

  test('is nothing for a sleeper in a throttled cgroup', () => {
    expect(shares({ cpuSeconds: 0, throttledSeconds: 8 })).toEqual([['asleep', 1]]);
  });
});

describe('culprits', () => {
  const waiting = { cpuSeconds: 5, waitSeconds: 5 };

  test('are ranked, and a passing one is left out', () => {
    const holders = [
      { comm: 'kworker/1:0', pid: 3, amount: 0.1 },
      { pod: 'shop/db', amount: 1 },
      { comm: 'ffmpeg', pid: 812, cgroup: '/batch', amount: 3.5 },
    ];
    const [finding] = judge(waiting, { holders }).findings;
    expect(finding).toMatchObject({
      sentence: 'It waited for a CPU for 50% of its time, mostly behind ffmpeg (pid 812).',
      evidence: '50% of its runnable time in the run queue; 5 s waiting; 5 s on a CPU',
      culprits: [
        { comm: 'ffmpeg', pid: 812, cgroup: '/batch', share: 0.7, isSuspect: false },
        { pod: 'shop/db', share: 0.2 },
      ],
      next: 'ps -o pid,user,ni,psr,pcpu,args -p 812',
    });
  });

  test('of cache misses are only suspects', () => {
    const cacheUsers = [
      { comm: 'scan', pid: 9, amount: 120e6, isSuspect: true },
      { comm: 'quiet', pid: 10, amount: 1e6, isSuspect: true },
    ];
    const [{ sentence, culprits }] = judge({ memoryBound: 0.5 }, { cacheUsers }).findings;
    expect(culprits).toMatchObject([{ pid: 9, isSuspect: true }]);
    expect(sentence).toContain('a suspect, not a proven cause');
  });

  test('cannot write to the terminal', () => {
    const holders = [{ comm: '\x1b[2J\n', pid: 9, amount: 5 }];
    expect(judge(waiting, { holders }).findings[0].sentence).toContain('\\x1b[2J\\x0a (pid 9)');
  });
});

test('what is missing is unknown and not healthy, once for each cause', () => {
  const noPmu = { cause: 'this host has no PMU', remedy: 'use another' };
  const hardware = ['cycles', 'instructions', 'cacheMisses', 'branchMisses', ...Object.keys(NO_TOPDOWN)];
  const { findings, unknown } = judge(
    { cpuSeconds: 1, waitSeconds: undefined, ...Object.fromEntries(hardware.map((name) => [name, NaN])) },
    { reasons: Object.fromEntries(hardware.map((name) => [name, noPmu])) },
  );
  expect(findings).toEqual([]);
  expect(unknown).toMatchObject([
    { kinds: ['cpu_contention', 'major_faults', 'asleep'], cause: 'cpu-wait is not known' },
    { what: 'memory stalls, front-end stalls, mispredictions, IPC and clock rate', ...noPmu },
  ]);
});

test.each(['plain', '', "it's $(a) `b` *", "a\nb\x1b\\'ç\u202e"])('the shell reads %j back', (text) => {
  expect(execFileSync('bash', ['-c', `printf %s ${shellWord(text)}`], { encoding: 'utf8' })).toBe(text);
  expect(shellWord(text)).toMatch(/^[ -~]+$/);
});

test('figures have three digits', () => {
  expect([1_234_567, 999.7, 0.254].map((value) => figure(value, 'number'))).toEqual([
    '1,230,000',
    '1,000',
    '0.25',
  ]);
  expect([0.0123, 2.456, 0].map((value) => figure(value, 'seconds'))).toEqual(['12.3 ms', '2.46 s', '0 s']);
});

test.each([
  ['a light load that waits behind its own threads', 0.4, 0.6, 0.2, []],
  ['a light load that waits behind others', 0.4, 0.2, 0.6, [['cpu_contention', 0.08]]],
  ['a heavy load that waits behind its own threads', 5, 0.6, 0.2, [['cpu_contention', 0.08]]],
])('contention of %s', (_, cpuSeconds, ofOwn, ofOthers, expected) => {
  const holders = [
    { comm: 'web', amount: ofOwn, isSelf: true },
    { comm: 'hog', amount: ofOthers },
  ];
  expect(shares({ cpuSeconds, waitSeconds: 0.8 }, { holders, blocked: undefined })).toEqual(expected);
});
