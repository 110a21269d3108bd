import { setImmediate } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { type Routine, WorkloadThread } from '../../src/doctor/verify/workload-thread.js';
import { readAffinity } from '../../src/host/affinity.js';
import { runCli } from '../support/exporter.js';
import { skipUnlessCounting } from '../support/rights.js';

const OURS = readAffinity('/proc', process.pid, process.pid);

function startThread() {
  const thread = new WorkloadThread();
  onTestFinished(() => thread.close());
  return thread;
}

test.for<Routine>(['add', 'predictable-branches', 'random-branches', 'chase', 'touch-pages', 'sleep'])(
  'the routine %s runs for as long as it is asked to',
  async (routine) => {
    const work = await startThread().run(routine, 20, 4096, OURS);
    expect(work.rounds).toBeGreaterThan(0);
    expect(work.elapsedNs).toBeGreaterThanOrEqual(20e6);
  },
);

test('the event loop turns while a routine runs', async () => {
  const running = startThread().run('sleep', 500, 0, OURS);
  expect(await Promise.race([running, setImmediate('turned')])).toBe('turned');
  await running;
});

test('a routine that cannot run says why, and a thread runs only one', async () => {
  const thread = startThread();
  expect(await thread.run('add', 1, 0, [])).toBe('sched_setaffinity: Invalid argument');
  await expect(thread.run('add', 1, 0, OURS)).rejects.toThrow('only once');
  expect(await startThread().run('chase', 1, 8, OURS)).toContain('less than a cache line');
});

test('doctor --verify finds CPU time and page faults right, and says what a bug report needs', async (context) => {
  skipUnlessCounting(context);
  const { status, stdout } = await runCli(['doctor', '--verify', '--json', '--engine', 'perf']);
  const { verification, ...report } = JSON.parse(stdout);
  expect(report).toMatchObject({
    version: expect.stringMatching(/^\d+\.\d+/),
    kernel: expect.stringMatching(/^\d+\.\d+/),
    cpu: { modelName: expect.any(String) },
    engine: { name: 'perf' },
  });
  for (const event of ['task-clock', 'page-faults']) {
    expect(verification.checks.find((check) => check.event === event)).toMatchObject({ verdict: 'pass' });
  }
  // Whether this host's PMU is sound is not for this test to say.
  expect(status).toBe(verification.verdict === 'pass' ? 0 : 1);
});

test('with no CPU to run on, nothing is checked and the status is 1', async () => {
  const { status, stdout } = await runCli(['doctor', '--verify', '--engine', 'perf', '--cpu.list', '4000']);
  expect(stdout).toMatch(/page-faults .* not checked \(no_cpu\)/);
  expect(stdout).toContain('0 passed, 0 failed');
  expect(status).toBe(1);
});
