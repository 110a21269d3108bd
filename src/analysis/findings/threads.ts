// What a target's threads lost their time to. Only threads that worked are blamed.
import { groupBy } from '../../support/group-by.js';
import type { Block, BlockKind, Details, ThreadDetails } from '../window.js';

/** A thread is saturated if it is runnable for so much of its time, and running for so much. */
export const SATURATED = { runnable: 0.9, running: 0.7 };
/** A mutex is fought over if its threads, between them, are at work for this share of the span. */
const BUSY_SHARE = 0.5;
/** Threads take turns if one is nearly always runnable, they use about one CPU, and no one of them does most of the work. */
const TURNS = { anyRunnable: 0.9, mostCores: 1.3, largestShare: 0.8, leastRounds: 20 };
/** A thread outside a pool is taken to be in such turns if it runs for this share of the span. */
const LEAST_TURN_SHARE = 0.05;

export const STALLS: readonly BlockKind[] = ['io', 'journal', 'memory', 'kernel'];

/** A block with the thread that was in it. */
export interface ThreadBlock extends Block {
  readonly thread: ThreadDetails;
}

export const secondsIn = (blocks: readonly Block[]): number =>
  blocks.reduce((sum, { seconds }) => sum + seconds, 0);

const sumOf = (threads: readonly ThreadDetails[], time: 'running' | 'waiting'): number =>
  threads.reduce((sum, thread) => sum + thread[time], 0);

export function blocksOf(threads: readonly ThreadDetails[], ...kinds: readonly BlockKind[]): ThreadBlock[] {
  return threads.flatMap((thread) =>
    thread.blocks.flatMap((block) =>
      kinds.length === 0 || kinds.includes(block.kind) ? { ...block, thread } : [],
    ),
  );
}

export const isWorking = (thread: ThreadDetails): boolean =>
  thread.running + thread.waiting + secondsIn(blocksOf([thread], ...STALLS)) > 0;

/** Threads whose names differ only in their numbers are one pool. */
export const poolOf = ({ comm }: ThreadDetails): string =>
  comm.replace(/\d+/g, '*').replace(/[-_ .:/#]*\*?$/, '') || comm;

/** The place with the most time, with that time, and the thread that had the most of it. */
export function largestOf(blocks: readonly ThreadBlock[]): (ThreadBlock & { threads: number }) | undefined {
  const places = groupBy(blocks, ({ kind, call, wchan, file, peer }) =>
    JSON.stringify([kind, call ?? wchan, file, peer]),
  );
  const [same = []] = [...places.values()].sort((a, b) => secondsIn(b) - secondsIn(a));
  const [first] = same.toSorted((a, b) => b.seconds - a.seconds);
  return (
    first && { ...first, seconds: secondsIn(same), threads: new Set(same.map(({ thread }) => thread)).size }
  );
}

/** A monitor of Java and the GIL of Python wait as idle threads do, and show only in how the threads take turns. */
function takeTurns(threads: readonly ThreadDetails[], seconds: number, rounds: number): boolean {
  const running = sumOf(threads, 'running');
  return (
    rounds >= TURNS.leastRounds &&
    new Set(threads.flatMap(({ runnableIn }) => runnableIn)).size >= rounds * TURNS.anyRunnable &&
    running <= seconds * TURNS.mostCores &&
    threads.every((thread) => thread.running <= running * TURNS.largestShare) &&
    // Threads that are short of CPUs also use one between them, but wait in the run queue.
    secondsIn(blocksOf(threads, 'futex')) > sumOf(threads, 'waiting')
  );
}

const threadsIn = (blocks: readonly ThreadBlock[]): ThreadDetails[] => [
  ...new Set(blocks.map(({ thread }) => thread)),
];

/** Threads that take turns to wait for work also queue on a lock, but its holder is then idle. */
function mutexWaitsOf(ofProcess: readonly ThreadDetails[], seconds: number): ThreadBlock[] {
  const waits = blocksOf(ofProcess, 'futex').filter(({ mutex }) => mutex);
  const blockedHolding = secondsIn(blocksOf(threadsIn(waits), ...STALLS, 'socket', 'timer'));
  const atWork = sumOf(ofProcess, 'running') + sumOf(ofProcess, 'waiting') + blockedHolding;
  return atWork >= seconds * BUSY_SHARE ? waits : [];
}

/** The blocks of working threads that are waits for a lock. `isCertain` is false if only their turns tell. */
export function lockWaitsOf(
  { threads = [], rounds = 0 }: Details,
  seconds: number,
): { blocks: ThreadBlock[]; isCertain: boolean } {
  const working = threads.filter(isWorking);
  const processes = [...groupBy(working, ({ pid }) => pid).values()];
  const onFiles = [...groupBy(blocksOf(working, 'file-lock'), ({ file }) => file).values()].filter(
    (blocks) => secondsIn(blocksOf(threadsIn(blocks), 'poll')) < seconds * BUSY_SHARE,
  );
  const certain = [...processes.map((ofProcess) => mutexWaitsOf(ofProcess, seconds)), ...onFiles].flat();

  const groups = processes.flatMap((ofProcess) => [
    ...groupBy(ofProcess, poolOf).values(),
    ofProcess.filter(({ running }) => running >= seconds * LEAST_TURN_SHARE),
  ]);
  const inTurns = new Set(
    groups.filter((group) => group.length > 1 && takeTurns(group, seconds, rounds)).flat(),
  );
  const inferred = blocksOf([...inTurns], 'futex').filter(
    ({ thread, mutex }) => !certain.some((block) => block.thread === thread && block.mutex === mutex),
  );
  return { blocks: [...certain, ...inferred], isCertain: secondsIn(certain) > secondsIn(inferred) };
}

export function isSaturated({
  running,
  waiting,
  seconds,
}: Pick<ThreadDetails, 'running' | 'waiting' | 'seconds'>): boolean {
  return running >= seconds * SATURATED.running && running + waiting >= seconds * SATURATED.runnable;
}
