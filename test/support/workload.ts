import { createInterface } from 'node:readline';
import { collect, host, type StartOptions, start } from './machine.js';

/** A set of rates of the model PMU. */
export type Activity = 'ordinary' | 'memory-bound' | 'branchy';

export interface Periodic {
  periodMs: number;
  /** How long after a multiple of the period, and so after a tick of the kernel, each burst starts. */
  offsetUs?: number;
  /** Exact with exact timers, and otherwise much shorter. */
  burstUs?: number;
  /** If not given, the request settles at once and the bursts go on until the next request. */
  seconds?: number;
}

/**
 * Starts workload.cc, a process that does known amounts of work on request and nothing in between.
 * Each method settles when the work is done. The process and its children end with the test.
 */
export async function startWorkload(options: StartOptions = {}) {
  const child = await start([(options.machine ?? host).workloadBinary()], options);
  const errors = collect(child.stderr);
  const answers = createInterface({ input: child.stdout })[Symbol.asyncIterator]();

  async function answer() {
    const { done, value } = await answers.next();
    if (!done) return value.split(' ').slice(1).map(Number);
    throw new Error(`the workload ended with ${JSON.stringify(await child.exited)}: ${errors()}`);
  }

  function ask(...words: (string | number)[]): Promise<number[]> {
    child.write(`${words.join(' ')}\n`);
    return answer();
  }

  await answer();
  return {
    pid: child.pid,
    /** One page fault for each page. */
    touch: (pages: number) => ask('touch', pages),
    /** The same, in a thread that then exits. */
    touchInThread: (pages: number) => ask('touch-in-thread', pages),
    /** A loop of exactly this even number of user-mode instructions. */
    execute: (instructions: number) => ask('execute', instructions),
    /** Nothing else makes this system call, so its tracepoint gives a count without noise. */
    callGetpgid: (times: number) => ask('getpgid', times),
    /** Settles at once, and stays busy until the next request. */
    spin: () => ask('spin'),
    /** The same, but it works for only a twentieth of the time, in bursts of about a millisecond. */
    workInBursts: () => ask('bursts'),
    /** Short bursts of work on an absolute timer. */
    periodic({ periodMs, offsetUs = 0, burstUs = 50, seconds = 0 }: Periodic) {
      const microseconds = [periodMs * 1e3, offsetUs, burstUs, seconds * 1e6].map(Math.round);
      return ask(seconds ? 'periodic' : 'start-periodic', ...microseconds);
    },
    /** On the model PMU, gives this process and its later children other rates. */
    behaveAs: (activity: Activity) => ask('phases', activity, activity, 0),
    /** The same, with two sets of rates that alternate by the clock, each for `phaseMs`. */
    alternate: (first: Activity, second: Activity, phaseMs: number) =>
      ask('phases', first, second, Math.round(phaseMs * 1e3)),
    /** Passes a byte back and forth with a child, which is the same each time. Gives the child's pid. */
    pingPong: async (milliseconds: number) => (await ask('ping-pong', milliseconds))[0],
    /** Settles at once, and stays in D state until it is killed. */
    hang: () => ask('hang'),
    /** Spins for this long, and gives the seconds for which each preemption kept it from the CPU. */
    timeWaits: async (milliseconds: number) => (await ask('time-waits', milliseconds)).map((ns) => ns / 1e9),
    rest: () => ask('rest'),
    /** The kernel keeps the first 15 bytes. */
    rename: (name: string | Uint8Array) => ask('rename', Buffer.from(name).toString('hex')),
    pin: (cpu: number) => ask('pin', cpu),
    /** Executes itself anew, which also restores its name. */
    exec: () => ask('exec'),
    /** The same from a new thread, which takes the id and start time of the leader. */
    execInThread: () => ask('exec-in-thread'),
    /** Children, one after another, that each touch pages and exit. */
    forkShortLived: (children: number, pagesEach: number) => ask('fork', children, pagesEach),
    /** Gives their pids. */
    spawnIdleChildren: (count: number) => ask('idle-children', count),
    spawnIdleThreads: (count: number) => ask('idle-threads', count),
    /** They run until the process ends. */
    spawnBusyThreads: (count: number) => ask('busy-threads', count),
    /** They take turns to work under one mutex, until the process ends. */
    spawnLockingThreads: (count: number) => ask('locking-threads', count),
    /** Ends its children, then itself. */
    exit() {
      child.write('exit\n');
      return child.exited;
    },
  };
}

export type Workload = Awaited<ReturnType<typeof startWorkload>>;
