import { type CpuTimes, NS_PER_TICK } from './cpu-times.js';
import { readRecord } from './files.js';

/** Totals that any user may read. NaN is unknown. */
export interface Usage extends CpuTimes {
  /** Minor and major. */
  readonly faults: number;
  readonly majorFaults: number;
}

export interface ProcessUsage {
  readonly parent: number;
  /** With its threads that have ended. */
  readonly own: Usage;
  /** That of the children that it has waited for, and of theirs. */
  readonly children: Usage;
}

export const NO_USAGE: Usage = { userNs: 0, systemNs: 0, faults: 0, majorFaults: 0 };

// The numbers that proc(5) gives the fields of `stat`. Each total is followed by that of the children.
const FIELD = { state: 3, parent: 4, minorFaults: 10, majorFaults: 12, utime: 14, stime: 15 };

export function readProcessUsage(procfs: string, pid: number): ProcessUsage | undefined {
  const bytes = readRecord(`${procfs}/${pid}/stat`);
  const fields = bytes?.toString('latin1', bytes.lastIndexOf(0x29) + 2).split(' ') ?? [];
  const field = (number: number): number => Number(fields[number - FIELD.state]);
  const usage = (faultsAt: number, timesAt: number): Usage => ({
    userNs: field(FIELD.utime + timesAt) * NS_PER_TICK,
    systemNs: field(FIELD.stime + timesAt) * NS_PER_TICK,
    faults: field(FIELD.minorFaults + faultsAt) + field(FIELD.majorFaults + faultsAt),
    majorFaults: field(FIELD.majorFaults + faultsAt),
  });
  const children = usage(1, 2);
  return Number.isNaN(children.systemNs)
    ? undefined
    : { parent: field(FIELD.parent), own: usage(0, 0), children };
}

/** `a` plus `b`, or with a `sign` of -1, minus it. */
export function addUsage(a: Usage, b: Usage, sign: 1 | -1 = 1): Usage {
  return {
    userNs: a.userNs + sign * b.userNs,
    systemNs: a.systemNs + sign * b.systemNs,
    faults: a.faults + sign * b.faults,
    majorFaults: a.majorFaults + sign * b.majorFaults,
  };
}
