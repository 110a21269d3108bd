// Situations that a test cannot bring about on a real kernel, from a made-up /proc and no counters.
import { expect, onTestFinished, test, vi } from 'vitest';
import { EventCatalog } from '../../src/events/catalog.js';
import { planFor } from '../../src/source/watch/counters.js';
import { Recording } from '../../src/source/watch/recording.js';
import { processTarget } from '../../src/source/watch/target.js';
import { windowOf } from '../../src/source/watch/watched-window.js';
import { answerTo as answerOf } from '../../src/why/answer.js';
import { asText } from '../../src/why/text.js';
import { machinePaths, twoSockets } from '../support/machines.js';
import { snapshotOf } from '../support/snapshots.js';
import { temporaryTree, writeFiles } from '../support/tree.js';

const [WEB, HOG, WHY] = [7, 8, 9];

function task(pid: number, comm: string, { cpu = 1, run = 0, wait = 0 }) {
  const fields = Array(50).fill(0);
  Object.assign(fields, { 0: 'R', 11: Math.round(run * 100), 17: 1, 36: cpu });
  const stat = `${pid} (${comm}) ${fields.join(' ')}\n`;
  const schedstat = `${Math.round(run * 1e9)} ${Math.round(wait * 1e9)} 1\n`;
  return {
    [`${pid}/stat`]: stat,
    [`${pid}/task/${pid}/stat`]: stat,
    [`${pid}/task/${pid}/schedstat`]: schedstat,
  };
}

/** Two CPUs that are always busy, with this much of their time stolen. */
function cpus(seconds: number, ...stolen: number[]) {
  const line = (share: number, cpu: number) =>
    `cpu${cpu} ${Math.round(seconds * 100 * (1 - share))} 0 0 0 0 0 0 ${Math.round(seconds * 100 * share)} 0 0\n`;
  return { stat: stolen.map(line).join('') };
}

/** `filesAt` gives /proc after so many seconds. It is read for four. */
async function answerTo(filesAt: (seconds: number) => Record<string, string>) {
  let seconds = 0;
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => seconds * 1000);
  onTestFinished(() => clock.mockRestore());
  const procfs = temporaryTree({ 'self/status': `Pid:\t${WHY}\n`, 'self/schedstat': '1 1 1', ...filesAt(0) });
  const target = processTarget(procfs, WEB);
  const plan = planFor(new EventCatalog(machinePaths(twoSockets())));
  const read = async () => snapshotOf([], { plan, monotonicMs: performance.now() });
  const paths = { procfs, sysfs: procfs, cgroupfs: `${procfs}/cgroup` };
  const recording = await Recording.begin(target, paths, [WEB], read);
  while (seconds < 4) {
    writeFiles(procfs, filesAt(++seconds));
    await recording.add([WEB], read);
  }
  return answerOf({ subject: target.subject, window: windowOf(recording, []), hasEnded: false });
}

test("steal is that of the target's own CPUs", async () => {
  const on = (cpu: number) => answerTo((t) => ({ ...task(WEB, 'web', { cpu, run: t }), ...cpus(t, 0, 0.3) }));
  expect((await on(1)).verdicts[0].findings).toMatchObject([
    { kind: 'cpu_bound' },
    { kind: 'cpu_steal', share: expect.closeTo(0.3) },
  ]);
  expect((await on(0)).verdicts[0].findings).toMatchObject([{ kind: 'cpu_bound' }]);
});

test('a task that never gets the CPU is waiting, though the kernel has yet to count its wait', async () => {
  const answer = await answerTo((t) => ({
    ...task(WEB, 'web', {}),
    ...task(HOG, 'hog', { run: t }),
    ...cpus(t, 0, 0),
  }));
  expect(answer.verdicts[0].findings).toMatchObject([
    { kind: 'cpu_contention', share: 1, culprits: [{ pid: HOG, isSuspect: true }] },
  ]);
  expect(answer.unknown[0].what).toBe('who had the CPU');
});

test('the wait behind why itself is no finding', async () => {
  const behind = (pid: number) =>
    answerTo((t) => ({
      ...task(WEB, 'web', { run: 0.6 * t, wait: 0.4 * t }),
      ...task(pid, 'node', { run: 0.4 * t }),
      ...cpus(t, 0, 0),
    }));
  expect((await behind(HOG)).verdicts[0].findings).toMatchObject([{ kind: 'cpu_contention' }]);
  const text = asText(await behind(WHY), { columns: 60, isStyled: false });
  expect(text).toMatch(
    /^web \(pid 7\), over 4.0 s: 1.0 cores; 100% running\n\n 100% +Its thread web \(tid 7\) is saturated/,
  );
  expect(text).not.toContain('waited');
  expect(
    Math.max(...text.split('\n').map((line) => (line.includes('Next:') ? 0 : line.length))),
  ).toBeLessThanOrEqual(60);
});

test("why's own load takes nothing from the time under a quota", async () => {
  const answer = await answerTo((t) => ({
    ...task(WEB, 'web', { run: 0.6 * t, wait: 0.4 * t }),
    ...task(WHY, 'node', { run: 0.2 * t }),
    ...cpus(t, 0, 0),
    [`${WEB}/cgroup`]: '0::/web\n',
    'cgroup/cgroup.controllers': 'cpu\n',
    'cgroup/web/cpu.stat': `nr_periods ${10 * t}\nnr_throttled ${10 * t}\nthrottled_usec ${400_000 * t}\n`,
  }));
  expect(answer.verdicts[0].findings).toMatchObject([{ kind: 'cpu_throttled', share: expect.closeTo(0.4) }]);
});

test('a suspect with under half of the wait is not called probable', async () => {
  const answer = await answerTo((t) => ({
    ...task(WEB, 'web', { run: 0.25 * t, wait: 0.75 * t }),
    ...task(HOG, 'hog', { run: 0.3 * t }),
    ...task(HOG + 100, 'other', { run: 0.25 * t }),
    ...task(HOG + 101, 'third', { run: 0.2 * t }),
    ...cpus(t, 0, 0),
  }));
  expect(answer.verdicts[0].findings[0].sentence).toMatch(/, perhaps behind hog \(pid \d+\) and others\.$/);
});

test("a target's own processes are not called by the cgroup that they share", async () => {
  const answer = await answerTo((t) => ({
    ...task(WEB, 'web', { run: 0.5 * t, wait: 0.5 * t }),
    ...task(HOG, 'hog', { run: 0.5 * t }),
    ...cpus(t, 0, 0),
  }));
  answer.verdicts[0].findings[0].culprits = [{ cgroup: '/user.slice', share: 0.8, isSelf: true }];
  expect(asText(answer, { columns: 100, isStyled: false })).toMatch(/^ +80% {2}its own processes$/m);
});
