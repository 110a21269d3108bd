// How a count that was taken for a part of the time becomes an estimate for all of it.

import type { EngineContext } from '../context.js';
import {
  addEstimate,
  type Counts,
  cellOf,
  ENABLED,
  estimateOf,
  isWhole,
  RUNNING,
  UNSCHEDULED,
} from './counts.js';

/** Adds one interval's raw count to a counter. Times are nanoseconds. */
export type ScalingPolicy = (
  counts: Counts,
  counter: number,
  raw: number,
  enabled: number,
  running: number,
) => void;

/** A rate stands for at most this much time without a measurement. It is over two rounds of turns. */
export const LONGEST_UNMEASURED_NS = 10e9;

const SHORT_SAMPLE_NS = 1e6;
const SHORT_SAMPLE_SHARE = 1 / 16;
/** Instructions can stand for a target's work only if they were counted for nearly all of its time. */
const LEAST_INSTRUCTION_COVERAGE = 0.99;

/**
 * An event that ran for under 1 ms and under 1/16 of the interval is treated as not having run. So short a
 * sample is mostly the kernel switching tasks, and unlike the rest of the time.
 */
function isShortSample(running: number, enabled: number): boolean {
  return running < SHORT_SAMPLE_NS && running < enabled * SHORT_SAMPLE_SHARE;
}

/** The exporter's policy: each interval is scaled by its own times, so that a total never goes down. */
export const scaleEachInterval: ScalingPolicy = (counts, counter, raw, enabled, running) => {
  if (running >= enabled) addEstimate(counts, counter, raw, enabled, enabled);
  else if (isShortSample(running, enabled)) addEstimate(counts, counter, 0, enabled, 0, enabled);
  else addEstimate(counts, counter, Math.round(raw * (enabled / running)), enabled, running);
};

/** Without a scheduler the engine serves stat, which scales the raw counts itself. */
export function scalingPolicyOf({ scheduling }: Pick<EngineContext, 'scheduling'>): ScalingPolicy {
  return scheduling ? scaleEachInterval : addEstimate;
}

/** Whether a target's events can be scaled by its instructions, given the share of its time that those were counted. */
export function canScaleByInstructions(instructions: number, coverage: number): boolean {
  return instructions > 0 && coverage >= LEAST_INSTRUCTION_COVERAGE;
}

/**
 * The running time that makes a policy scale by instructions: the same share of the enabled time as the
 * instructions during the event's turns are of all instructions.
 */
export function runningByInstructions(enabled: number, duringTurns: number, instructions: number): number {
  return enabled * (duringTurns / instructions);
}

/** The count with its unscheduled time at the rate of the rest, or NaN when too little of it was measured. */
export function withUnscheduled(counts: Counts, counter: number): number {
  const [enabled, unscheduled] = [cellOf(counts, counter, ENABLED), cellOf(counts, counter, UNSCHEDULED)];
  if (unscheduled === 0) return estimateOf(counts, counter);
  if (isShortSample(cellOf(counts, counter, RUNNING), enabled)) return Number.NaN;
  return Math.round(estimateOf(counts, counter) * (enabled / (enabled - unscheduled)));
}

/** The same, and NaN too for a counter that does not apply or lacks a part. */
export function knownCount(counts: Counts, counter: number): number {
  return isWhole(counts, counter) ? withUnscheduled(counts, counter) : Number.NaN;
}
