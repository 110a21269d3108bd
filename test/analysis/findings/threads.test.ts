import { expect, test } from 'vitest';
import { EventCatalog } from '../../../src/events/catalog.js';
import { planFor } from '../../../src/source/watch/counters.js';
import { answerTo } from '../../../src/why/answer.js';
import { asJson } from '../../../src/why/json.js';
import { asText } from '../../../src/why/text.js';
import { machinePaths, twoSockets } from '../../support/machines.js';
import { windowOfDeltas } from '../../support/windows.js';

const ROUNDS = 100;
const range = (count: number) => Array.from({ length: count }, (_, at) => at);

/** Over one second. It is off the CPU in `block` for the time that it neither runs nor waits. */
function thread(tid: number, comm: string, running: number, block, { waiting = 0, runnableIn = [] } = {}) {
  return {
    pid: 7,
    tid,
    comm,
    seconds: 1,
    running,
    waiting,
    runnableIn,
    blocks: [{ ...block, seconds: 1 - running - waiting }],
  };
}

function answerFor(threads, counts = {}, details = {}, scope = 'process', { life = {}, ...question } = {}) {
  const plan = planFor(new EventCatalog(machinePaths(twoSockets())));
  const sum = (time) => threads.reduce((all, each) => all + each[time] * 1e9, 0);
  const all = { 'task-clock': sum('running'), 'cpu-wait': sum('waiting'), ...counts };
  const deltas = plan.counters.map(({ name }) => all[name] ?? Number.NaN);
  const more = {
    details: {
      cpus: [0],
      caches: [],
      threads: scope === 'host' ? undefined : threads,
      rounds: ROUNDS,
      ...details,
    },
  };
  const { window } = windowOfDeltas(plan, { 7: deltas }, more);
  const subject = Object.assign(window.activities[0].target, { scope, ...life });
  const answer = answerTo({ subject, window, hasEnded: false, ...question });
  const json = JSON.parse(asJson(answer));
  return {
    ...json,
    kinds: json.findings.map(({ kind }) => kind),
    text: asText(answer, { columns: 200, isStyled: false }),
  };
}

const FUTEX = { kind: 'futex', call: 'futex' };
const MUTEX = { ...FUTEX, mutex: '0x10' };
const HOOK = { 'io-wait': 0, 'memory-wait': 0, 'kernel-wait': 0 };

/** Eight threads that use one core between them. `roundsOf` gives the rounds in which each is runnable. */
const pool = (roundsOf, more = {}) =>
  range(8).map((at) => thread(10 + at, `worker-${at}`, 0.125, FUTEX, { runnableIn: roundsOf(at), ...more }));

test('threads that take turns are in a lock, and a pool whose jobs come at random is not', () => {
  const inTurn = (at) => range(ROUNDS).filter((round) => round % 8 === at);
  const answer = answerFor([...pool(inTurn), thread(30, 'gc', 0, FUTEX)]);
  expect(answer).toMatchObject({
    kinds: ['lock_contention'],
    thread_time: { running: 0.125, lock: 0.875 },
    idle_threads: 1,
  });
  expect(answer.text).toMatch(/^worker x8 +13% +- +- +88% +- +- +futex\n1 idle throughout$/m);
  // The released keys keep their meaning: the span, of which it ran all.
  expect(answer.time).toMatchObject({ running: 1, asleep: 0 });
  expect(answerFor(pool((at) => inTurn(at).map((round) => round % 63))).kinds).toEqual([]);
});

test('threads that share one CPU wait for that, and not for a lock', () => {
  expect(answerFor(pool(() => range(ROUNDS), { waiting: 0.6 })).kinds).toEqual(['cpu_contention']);
});

test('a lock whose holder waits for clients is no fault, and one whose holder sleeps on a timer is', () => {
  const followers = (lock, held) =>
    range(4).map((at) => ({
      ...thread(10 + at, 'w', 0.01, lock),
      blocks: [
        { ...lock, seconds: 0.75 },
        { kind: held, seconds: 0.24 },
      ],
    }));
  for (const lock of [MUTEX, { kind: 'file-lock', file: '/lock' }]) {
    expect(answerFor(followers(lock, 'poll')).kinds).not.toContain('lock_contention');
    expect(answerFor(followers(lock, 'timer')).kinds).toEqual(['lock_contention']);
  }
});

test('a thread that was idle throughout is not blamed, wherever it sleeps', () => {
  const subscriber = thread(11, 'reader', 0, { kind: 'socket', call: 'read', peer: '10.0.0.1:6379' });
  const { kinds, notes, verdict } = answerFor([
    subscriber,
    thread(10, 'main', 0.02, { kind: 'poll', call: 'epoll_wait' }),
  ]);
  expect([kinds, verdict]).toEqual([[], 'Nothing stands out.']);
  expect(notes).toEqual([
    expect.stringMatching(/^It slept for 98% of its time, mostly in epoll_wait. The cause cannot be told/),
  ]);
});

test("a wait for a journal is a wait for storage, with the hook's amount, and a file's name stays text", () => {
  const writer = thread(10, 'db', 0.1, { kind: 'journal', call: 'fsync', file: '/a\x1b[2J', device: 'sda1' });
  const { findings, text } = answerFor([writer], { ...HOOK, 'io-wait': 2e8, 'kernel-wait': 6e8 });
  expect(findings).toMatchObject([{ kind: 'io_wait', share: 0.8, estimate: false }]);
  expect(text).toContain('mostly in fsync on /a\\x1b[2J (sda1).');
});

test('a memory limit that is hit is blamed only if evicted pages are needed again', () => {
  const reader = [thread(10, 'db', 0.3, { kind: 'io', call: 'read' })];
  const at = (refaultsPerSecond) =>
    answerFor(
      reader,
      {},
      { memoryLimit: { file: '/m/memory.max', bytes: 2 ** 25, hitsPerSecond: 900, refaultsPerSecond } },
    );
  expect([at(0).kinds, at(5000).kinds]).toEqual([['io_wait'], ['memory_pressure']]);
});

test('a saturated host reads as all its cores used, and what was not examined is one line', () => {
  const { text } = answerFor(
    range(16).map((at) => thread(at, 'a', 0.25, FUTEX, { waiting: 0.75 })),
    HOOK,
    {},
    'host',
  );
  expect(text).toMatch(/^This host, over 1.0 s: 4.0 of 4 cores; 12.0 tasks waiting for a CPU\n/);
  expect(text.match(/Not examined/g)).toHaveLength(1);
});

test('a stall that the hook has yet to count is taken from the samples', () => {
  const hung = thread(7, 'app', 0, { kind: 'kernel', call: 'clone3', wchan: 'kernel_clone' });
  expect(answerFor([hung], HOOK).findings).toMatchObject([{ kind: 'kernel_wait', share: 1, estimate: true }]);
  expect(answerFor([hung], { ...HOOK, 'kernel-wait': 0.9e9 }).findings).toMatchObject([
    { kind: 'kernel_wait', share: 0.9, estimate: false },
  ]);
});

const TIMER = { kind: 'timer', call: 'clock_nanosleep' };
const EPOLL = { kind: 'poll', call: 'epoll_wait' };

test('locks and peers are not examined where the calls of working threads cannot be read', () => {
  const gapsIn = (block) =>
    answerFor([thread(10, 'w', 0.3, block)], HOOK)
      .unknown.filter(({ cause }) => cause === 'its system calls could not be read')
      .flatMap(({ kinds }) => kinds);
  expect(gapsIn({ kind: 'other' })).toEqual(['lock_contention', 'socket_wait']);
  expect(gapsIn({ kind: 'other', wchan: 'sk_wait_data' })).toEqual(['socket_wait']);
  expect(gapsIn(EPOLL)).toEqual([]);
  expect(answerFor([thread(10, 'w', 0.3, { kind: 'other' })]).thread_time.lock).toBeNull();
});

test("an idle service's ticking thread is no finding, and a lone thread on a timer is", () => {
  const ticker = thread(11, 'tick', 0.001, TIMER);
  expect(answerFor([thread(10, 'main', 0, EPOLL), ticker]).kinds).toEqual([]);
  expect(answerFor([ticker]).kinds).toEqual(['asleep']);
});

test('a parent that waits for its child gives way to where the child sleeps', () => {
  const parent = thread(7, 'sh', 0, { kind: 'child', call: 'wait4' });
  const { kinds, notes } = answerFor([parent, { ...thread(8, 'server', 0, EPOLL), pid: 8 }]);
  expect([kinds, notes]).toEqual([[], [expect.stringContaining('mostly in epoll_wait')]]);
  expect(answerFor([parent]).findings[0].sentence).toContain('mostly in wait4');
});

test('a stopped process is said to be stopped', () => {
  expect(answerFor([thread(7, 'app', 0, { kind: 'stopped' })]).findings[0].sentence).toBe(
    'It slept for 100% of its time, mostly stopped by a signal or a debugger.',
  );
});

test('the commands for a process that has ended are said to need new ids', () => {
  const notesIf = (hasEnded) =>
    answerFor([thread(7, 'a', 0, TIMER)], {}, {}, 'process', { hasEnded } as never).notes;
  expect([notesIf(false), notesIf(true)]).toEqual([[], [expect.stringContaining('ids of a new run')]]);
});

test("the part of an exporter's window after a process ended is not sleep", () => {
  const during = (life) =>
    answerFor([thread(7, 'job', 0.2, EPOLL)], {}, { threads: undefined }, 'process', {
      hostname: 'node',
      life,
    } as never);
  expect(during({}).time.asleep).toBeCloseTo(0.8);
  const { time, text } = during({ ending: { cause: 'ended', timeMs: 0 } });
  expect(time.asleep).toBeNull();
  expect(text).not.toMatch(/asleep|slept/);
});
