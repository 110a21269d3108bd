// The decisions of the counter scheduler, as pure functions. docs/counter-scheduling.md has the reasons.
import { formGroups } from '../probe/grouping.js';

/** The groups that are enabled together, by their indices. */
export type Turn = readonly number[];

export interface TurnRequest {
  /** The groups of cycles and instructions. */
  readonly base: readonly number[];
  readonly others: readonly number[];
  /** Groups that a ratio reads together, the most important first. */
  readonly bundles: readonly (readonly number[])[];
  /** Whether these groups run at once and leave the reserve free. */
  readonly fits: (groups: readonly number[]) => boolean;
}

/** With fewer free counters than this, leaving one would cost the exporter too much. */
const LEAST_FREE_FOR_RESERVE = 4;
const BASE_COUNTERS = 2;

/** A round should be short, so that it sees each phase of a workload, but each turn interrupts every CPU. */
const USUAL_ROUND_MS = 1000;
const USUAL_TURN_MS = { least: 250, most: 500 };
/** Turns are shorter than usual where a round would otherwise outlast this, or half of a window. */
const LONGEST_ROUND_MS = 4000;
const SHORTEST_TURN_MS = 10;

/** How many of the free counters are left to others. Cycles and instructions always keep theirs. */
export function reserveOf(freeCounters: number, wanted: number): number {
  return freeCounters < LEAST_FREE_FOR_RESERVE ? 0 : Math.min(wanted, freeCounters - BASE_COUNTERS);
}

/** Fills turns first-fit, and keeps a bundle in one turn if it can. A group that fits nowhere is alone. */
function pack(groups: readonly number[], bundles: TurnRequest['bundles'], fits: TurnRequest['fits']): Turn[] {
  const weak = bundles.map((counters) => ({ counters, strict: false }));
  const turns: number[][] = [];
  for (const together of formGroups(groups, weak, fits).groups) {
    const turn = turns.find((each) => fits([...each, ...together]));
    if (turn) turn.push(...together);
    else turns.push([...together]);
  }
  return turns;
}

/** Gives the counters that a turn leaves over to the base groups that have the fewest turns. */
function topUpWithBase(turns: number[][], { base, fits }: TurnRequest): void {
  const turnsOf = (group: number): number => turns.filter((turn) => turn.includes(group)).length;
  for (const turn of turns) {
    for (const group of base.toSorted((a, b) => turnsOf(a) - turnsOf(b))) {
      if (!turn.includes(group) && fits([...turn, group])) turn.push(group);
    }
  }
}

/**
 * One round of turns, in which every group has at least one. The base is in every turn if each other group
 * fits beside it, and in at least half of them if it fits at all. Only a turn of one group may fail to fit.
 */
export function planTurns(request: TurnRequest): Turn[] {
  const { base, others, bundles, fits } = request;
  const fitsBesideBase = (groups: readonly number[]): boolean => fits([...base, ...groups]);
  if (fitsBesideBase(others)) return [[...base, ...others]];
  if (base.length === 0) return pack(others, bundles, fits);

  const beside = others.filter((group) => fitsBesideBase([group]));
  const apart = others.filter((group) => !beside.includes(group));
  const withBase =
    beside.length > 0
      ? pack(beside, bundles, fitsBesideBase).map((turn) => [...base, ...turn])
      : pack(base, bundles, fits);
  const withoutBase = pack(apart, bundles, fits);
  const turns: number[][] = [];
  for (let at = 0; at < Math.max(withBase.length, withoutBase.length); at++) {
    for (const turn of [withBase[at % withBase.length], withoutBase[at]]) if (turn) turns.push([...turn]);
  }
  topUpWithBase(turns, request);
  return turns;
}

/**
 * The length of a turn, given a random number from 0 to 1. It is random so that no periodic work can keep
 * in step with it, and short enough that every window of the gauges holds a whole round.
 */
export function turnLengthMs(turnsInRound: number, windowMs: number, random: number): number {
  const usualMs = Math.min(Math.max(USUAL_ROUND_MS / turnsInRound, USUAL_TURN_MS.least), USUAL_TURN_MS.most);
  const longestMs = Math.min(windowMs / 2, LONGEST_ROUND_MS) / turnsInRound;
  return Math.max(Math.min(usualMs, longestMs), SHORTEST_TURN_MS) * (0.5 + random);
}
