// Gives each second that a target spent off the CPU its likeliest cause.
import type { Activity, ThreadDetails } from '../window.js';
import {
  blocksOf,
  isSaturated,
  isWorking,
  largestOf,
  lockWaitsOf,
  STALLS,
  secondsIn,
  type ThreadBlock,
} from './threads.js';

/** A limit that is hit costs time only if pages that it evicted are needed again, at least this many a second. */
export const THRASHING_REFAULTS = 50;

/** A thread that sleeps for less of its time cannot hide a wait that matters. */
const LEAST_HIDDEN_SHARE = 0.05;

type Stalls = Partial<Record<'ioWaitSeconds' | 'memoryWaitSeconds' | 'kernelWaitSeconds', number>>;

export interface BlockedTime {
  readonly seconds: Stalls &
    Partial<Record<'lockWaitSeconds' | 'socketWaitSeconds' | 'saturatedSeconds', number>>;
  /** Where most of each kind was. */
  readonly places: Partial<
    Record<'io' | 'memory' | 'kernel' | 'lock' | 'socket' | 'sleep', ReturnType<typeof largestOf>>
  >;
  readonly saturated: readonly ThreadDetails[];
  /** Whether the stalls come from samples of threads, and not from the hook. */
  readonly areStallsSampled?: boolean;
  readonly isLockCertain?: boolean;
  /** Whether it evicts its own pages at a memory limit, so that its I/O and its kernel time are that limit's doing. */
  readonly isThrashing?: boolean;
}

/** Where the kernel refuses iterators, the hook misses a stall that has not ended. The samples then show far more. */
function hasEveryStall(
  counted: Stalls,
  sampledSeconds: number,
): counted is Stalls & Record<'ioWaitSeconds' | 'kernelWaitSeconds', number> {
  const { ioWaitSeconds = Number.NaN, memoryWaitSeconds = 0, kernelWaitSeconds = Number.NaN } = counted;
  return (ioWaitSeconds + memoryWaitSeconds + kernelWaitSeconds) * 2 >= sampledSeconds;
}

function stallsOf(counted: Stalls, blocks: (...kinds: ThreadBlock['kind'][]) => ThreadBlock[]): Stalls {
  const sampled = (kind: ThreadBlock['kind']): number => secondsIn(blocks(kind));
  const [journal, kernel] = [sampled('journal'), sampled('kernel')];
  if (!hasEveryStall(counted, secondsIn(blocks(...STALLS))))
    return {
      ioWaitSeconds: sampled('io') + journal,
      memoryWaitSeconds: sampled('memory'),
      kernelWaitSeconds: kernel,
    };
  const { ioWaitSeconds, kernelWaitSeconds, memoryWaitSeconds = sampled('memory') } = counted;
  // The hook has the amounts. The samples tell how much of the kernel's part was a journal that waited for its disk.
  const ofJournal = kernelWaitSeconds * (journal / (journal + kernel) || 0);
  return {
    ioWaitSeconds: ioWaitSeconds + ofJournal,
    memoryWaitSeconds,
    kernelWaitSeconds: kernelWaitSeconds - ofJournal,
  };
}

/** A parent that waits for its child only repeats the child's time, so the child's place is the one to tell. */
function placeOfSleep(threads: readonly ThreadDetails[]): ReturnType<typeof largestOf> {
  const isFamily = threads.some(({ pid }) => pid !== threads[0]?.pid);
  const placeOf = (some: readonly ThreadDetails[]): ReturnType<typeof largestOf> =>
    largestOf(blocksOf(some).filter(({ kind }) => !isFamily || kind !== 'child'));
  const working = threads.filter(isWorking);
  if (working.length === 0) return placeOf(threads) ?? largestOf(blocksOf(threads));
  const place = largestOf(blocksOf(working));
  return place?.kind === 'child' ? (placeOf(working) ?? placeOf(threads) ?? place) : place;
}

/** Seeing no wait means that there was none only if one of the `clues` could be read for each thread that slept. */
function seenOrUnknown(
  waits: readonly ThreadBlock[],
  threads: readonly ThreadDetails[],
  ...clues: readonly ('call' | 'wchan')[]
): number {
  const isHidden = (thread: ThreadDetails): boolean =>
    secondsIn(blocksOf([thread], 'other', 'poll')) > thread.seconds * LEAST_HIDDEN_SHARE &&
    thread.blocks.every((block) => clues.every((clue) => block[clue] === undefined));
  return waits.length === 0 && threads.some(isHidden) ? Number.NaN : secondsIn(waits);
}

/** `counted` is what the window's quantities give. */
export function blockedTimeOf(
  { target, details }: Activity,
  span: number,
  counted: Stalls & Partial<Record<'cpuSeconds' | 'waitSeconds', number>>,
): BlockedTime {
  const isThrashing = (details?.memoryLimit?.refaultsPerSecond ?? 0) >= THRASHING_REFAULTS;
  if (!details?.threads) {
    const { cpuSeconds: running = 0, waitSeconds: waiting = 0 } = counted;
    const { task, scope } = target;
    const thread = task && { ...task, running, waiting, seconds: span, blocks: [], runnableIn: [] };
    // Less than that much CPU time saturates no thread, however many there are.
    const isKnown =
      scope === 'thread' ||
      task?.threadCount === 1 ||
      !isSaturated({ running, waiting: span, seconds: span });
    const saturated = thread && isKnown && isSaturated(thread) ? [thread] : [];
    return {
      seconds: isKnown ? { saturatedSeconds: saturated.length * running } : {},
      places: {},
      saturated,
      isThrashing,
    };
  }
  const working = details.threads.filter(isWorking);
  const blocks = (...kinds: ThreadBlock['kind'][]): ThreadBlock[] => blocksOf(working, ...kinds);
  const locks = lockWaitsOf(details, span);
  // A brief thread is busy for all its life as a matter of course.
  const saturated = working
    .filter((thread) => isSaturated({ ...thread, seconds: span }))
    .sort((a, b) => b.running - a.running);
  return {
    seconds: {
      ...stallsOf(counted, blocks),
      lockWaitSeconds: seenOrUnknown(locks.blocks, working, 'call', 'wchan'),
      socketWaitSeconds: seenOrUnknown(blocks('socket'), working, 'call'),
      saturatedSeconds: saturated.reduce((sum, { running }) => sum + running, 0),
    },
    places: {
      io: largestOf(blocks('io', 'journal')),
      memory: largestOf(blocks('memory', 'io')),
      kernel: largestOf(blocks('kernel')),
      lock: largestOf(locks.blocks),
      socket: largestOf(blocks('socket')),
      sleep: placeOfSleep(details.threads),
    },
    saturated,
    areStallsSampled: !hasEveryStall(counted, secondsIn(blocks(...STALLS))),
    isLockCertain: locks.isCertain,
    isThrashing,
  };
}
