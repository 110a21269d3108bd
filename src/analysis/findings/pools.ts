import { groupBy } from '../../support/group-by.js';
import type { Details, ThreadDetails } from '../window.js';
import {
  blocksOf,
  isWorking,
  largestOf,
  lockWaitsOf,
  poolOf,
  STALLS,
  secondsIn,
  type ThreadBlock,
} from './threads.js';

/** The working threads of one name. */
export interface Pool {
  readonly name: string;
  readonly threads: number;
  /** Shares of their time, which add up to 1. */
  readonly time: Readonly<Record<'running' | 'waiting' | 'stalled' | 'lock' | 'socket' | 'asleep', number>>;
  /** Where they were most while off the CPU. */
  readonly mostly: ThreadBlock | undefined;
}

/** Those that were awake, or held up, the longest come first. */
export function poolsOf(details: Details, span: number): Pool[] {
  const locks = lockWaitsOf(details, span).blocks;
  const pools = Array.from(groupBy(details.threads?.filter(isWorking) ?? [], poolOf), ([name, threads]) => {
    const sum = (time: keyof Pick<ThreadDetails, 'running' | 'waiting' | 'seconds'>): number =>
      threads.reduce((all, thread) => all + thread[time], 0);
    const awake = {
      running: sum('running'),
      waiting: sum('waiting'),
      stalled: secondsIn(blocksOf(threads, ...STALLS)),
      lock: secondsIn(locks.filter(({ thread }) => threads.includes(thread))),
      socket: secondsIn(blocksOf(threads, 'socket')),
    };
    const weight = Object.values(awake).reduce((a, b) => a + b);
    const total = Math.max(weight, sum('seconds'));
    const shares = Object.entries({ ...awake, asleep: total - weight }).map(([key, seconds]) => [
      key,
      seconds / total,
    ]);
    const time = Object.fromEntries(shares) as Pool['time'];
    return {
      name: threads.every(({ comm }) => comm === threads[0].comm) ? threads[0].comm : name,
      threads: threads.length,
      time,
      mostly: largestOf(blocksOf(threads)),
      weight,
    };
  });
  return pools.sort((a, b) => b.weight - a.weight).map(({ weight: _, ...pool }) => pool);
}
