import type { Culprit, Kind } from './finding.js';
import { nameOf } from './names.js';

function behind([first]: readonly Culprit[]): string {
  if (!first) return '';
  const name = first.isSelf ? 'its own threads' : nameOf(first);
  if (first.isSuspect) return `, probably behind ${name}`;
  if (first.pid === undefined && first.cgroup === '/') return `, behind ${name}`;
  return first.share > 0.5 ? `, mostly behind ${name}` : `, behind ${name} and others`;
}

function suspect([first]: readonly Culprit[]): string {
  return first ? ` ${nameOf(first)} misses most in the same cache: a suspect, not a proven cause.` : '';
}

/** `time` is such as "42% of its time". */
export const SENTENCES: Readonly<Record<Kind, (time: string, culprits: readonly Culprit[]) => string>> = {
  cpu_contention: (time, culprits) => `It waited for a CPU for ${time}${behind(culprits)}.`,
  cpu_throttled: (time) => `It used up its CPU quota, and was held for ${time}.`,
  cpu_steal: (time) => `The hypervisor gave its CPU to another machine for ${time}.`,
  major_faults: (time) => `It slept for ${time}, and kept faulting pages in from disk or swap.`,
  asleep: (time) => `It slept for ${time}: it is idle, or waits for I/O, a lock or a timer.`,
  page_faults: (time) => `It kept touching new pages, and spent ${time} in the kernel.`,
  kernel_time: (time) => `It spent ${time} in the kernel, in system calls or interrupts.`,
  migrations: (time) => `It kept moving between CPUs, and refilled their caches for ${time}.`,
  memory_bound: (time, culprits) => `It stalled on caches and memory for ${time}.${suspect(culprits)}`,
  frontend_bound: (time) =>
    `The CPU waited for its instructions for ${time}: the code is large or scattered.`,
  branch_mispredicts: (time) => `It lost ${time} to branches that the CPU guessed wrongly.`,
  low_ipc: (time) => `It ran, but finished no instruction for ${time}.`,
  slow_clock: (time) => `Its CPU ran far below the rated clock, which cost it ${time}.`,
};
