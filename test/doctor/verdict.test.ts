import { expect, test } from 'vitest';
import { renderVerification } from '../../src/cli/doctor-verify.js';
import { MIB } from '../../src/doctor/verify/chase-size.js';
import { judge, overallVerdict } from '../../src/doctor/verify/verdict.js';
import { hardwareWorkloads, SOFTWARE_WORKLOADS } from '../../src/doctor/verify/workloads.js';

const CHASE = { cache: 'llc', cacheBytes: 32 * MIB, bytes: 128 * MIB } as const;
const WORK = { rounds: 1e6, cpuNs: 4e8, elapsedNs: 4.1e8, contextSwitches: 700 };
const NO_PMU = { reason: 'no_pmu', cause: 'there is none', remedy: 'get one' };

/** Made-up counts for each round of a workload. */
const SOUND = {
  'instructions:u in loop': 10.001,
  'cycles:u in loop': 8.02,
  'branches:u in predictable branches': 2.0001,
  'branch-misses:u in predictable branches': 0.00001,
  'branch-misses:u in random branches': 0.5,
  'cache-misses:u in small chase': 0.00001,
  'cache-references:u in large chase': 1,
  'cache-misses:u in large chase': 0.9,
  'task-clock in loop': 401,
  'page-faults in fresh pages': 1,
  'context-switches in sleeps': 0.000701,
};

function verdicts(change: (count: number, name: string) => number, { coverage = 1, chase = CHASE } = {}) {
  return [...hardwareWorkloads(chase), ...SOFTWARE_WORKLOADS].flatMap(({ name: workload, checks }) =>
    checks.map((check) => {
      const name = `${check.event} in ${workload}`;
      const counted = Math.round(change(SOUND[name], name) * WORK.rounds);
      const verdict = judge(check, { work: WORK, counted, coverage });
      return { name, event: check.event, workload, pmu: null, ...verdict };
    }),
  );
}
const failures = (all) => all.filter(({ verdict }) => verdict === 'fail').map(({ name }) => name);

test('a sound PMU passes every check', () => {
  const all = verdicts((count) => count);
  expect(all.map(({ name, verdict }) => [name, verdict])).toEqual(
    Object.keys(SOUND).map((name) => [name, 'pass']),
  );
  expect(all[0]).toMatchObject({ expected: { value: 1e7, min: 9.9e6, max: 1.01e7 }, counted: 10_001_000 });
  expect(overallVerdict(all)).toBe('pass');
});

test.for([
  ['a busy sibling thread', 'cycles:u in loop', 14],
  ['misses of branches that never retire', 'branch-misses:u in random branches', 0.7],
  ['a cache that keeps a part of the chase', 'cache-misses:u in large chase', 0.7],
  ['prefetches and nested page walks', 'cache-misses:u in large chase', 5],
  ['time that the hypervisor took', 'task-clock in loop', 410],
] as const)('%s is no failure', ([, changed, value]) => {
  expect(overallVerdict(verdicts((count, name) => (name === changed ? value : count)))).toBe('pass');
});

test.for([...new Set(Object.keys(SOUND).map((name) => name.split(' ')[0]))])(
  'a muted %s fails alone',
  (event) => {
    const all = verdicts((count, name) => (name.startsWith(`${event} `) ? 0 : count));
    expect(failures(all)).toEqual([expect.stringMatching(`^${event} `)]);
    expect(overallVerdict(all)).toBe('fail');
  },
);

test('a PMU that doubles fails wherever the answer is exact', () => {
  expect(failures(verdicts((count) => 2 * count))).toEqual([
    'instructions:u in loop',
    'branches:u in predictable branches',
    'branch-misses:u in random branches',
    'task-clock in loop',
    'page-faults in fresh pages',
    'context-switches in sleeps',
  ]);
});

test('misses that do not depend on the workload fail', () => {
  expect(failures(verdicts((count, name) => (name.includes('-misses') ? 0.5 : count)))).toEqual([
    'branch-misses:u in predictable branches',
    'cache-misses:u in small chase',
  ]);
});

test('an estimate may be a tenth off, and an exact count may not', () => {
  for (const factor of [0.92, 1.08]) {
    expect(failures(verdicts((count) => factor * count))).toContain('instructions:u in loop');
    expect(failures(verdicts((count) => factor * count, { coverage: 0.5 }))).toEqual([]);
  }
  expect(failures(verdicts((count) => 1.2 * count, { coverage: 0.5 }))).toContain('instructions:u in loop');
});

test('what was not counted has a reason, and neither passes nor fails', () => {
  const unavailable = judge(SOFTWARE_WORKLOADS[0].checks[0], NO_PMU);
  expect(unavailable).toEqual({ verdict: 'not_checked', ...NO_PMU });
  for (const all of [verdicts(() => Number.NaN), verdicts(() => 0, { coverage: 0.01 })]) {
    expect(new Set(all.map(({ reason }) => reason))).toEqual(new Set(['no_sample']));
    expect(overallVerdict(all)).toBe('not_checked');
  }
  expect(overallVerdict([unavailable, ...verdicts((count) => count)])).toBe('pass');
});

test('a chase that the cache could hold is not judged', () => {
  const notCheckeds = (bytes: number) =>
    hardwareWorkloads({ ...CHASE, bytes }).flatMap(({ checks }) =>
      checks.flatMap(({ notChecked }) => notChecked?.reason ?? []),
    );
  expect(notCheckeds(63 * MIB)).toEqual(['chase_too_small', 'chase_too_small']);
  expect(notCheckeds(64 * MIB)).toEqual([]);
});

test('the table gives expected, counted and verdict, and each reason once', () => {
  const [instructions, cycles] = verdicts((count, name) => (name.startsWith('cycles') ? 0 : count));
  const missing = {
    event: 'branches:u',
    workload: 'loop',
    pmu: null,
    verdict: 'not_checked',
    ...NO_PMU,
  } as const;
  const checks = [instructions, { ...cycles, coverage: 0.5 }, missing, missing];
  expect(renderVerification({ verdict: 'fail', checks, chases: [] }).split('\n')).toEqual([
    'Verification',
    '  event           workload  expected    accepted                 counted     verdict',
    '  instructions:u  loop      10,000,000  9,900,000 to 10,100,000  10,001,000  pass',
    '  cycles:u        loop      8,000,000   7,600,000 to 24,000,000  0           FAIL (scaled from 50%)',
    '  branches:u      loop      -           -                        -           not checked (no_pmu)',
    '  branches:u      loop      -           -                        -           not checked (no_pmu)',
    '',
    '  no_pmu: there is none; get one',
    '',
    '1 passed, 1 failed, 2 not checked.',
  ]);
});
