import { printable } from '../../support/printable.js';
import { nameOf } from '../names.js';
import type { Block } from '../window.js';
import type { Evidence } from './evidence.js';
import { figure } from './figures.js';
import type { Culprit, Kind } from './finding.js';

/** Such as "fdatasync on /data/wal (vda)". Empty where nothing could be read. */
export function placeInWords({ kind, call, wchan, file, device, peer }: Block): string {
  const inKernel = kind === 'kernel' && call && wchan ? `, at ${wchan}` : '';
  const object = peer ? ` with ${peer}` : file ? ` on ${file}${device ? ` (${device})` : ''}` : '';
  return printable(
    kind === 'stopped' ? 'stopped by a signal or a debugger' : `${call ?? wchan ?? ''}${object}${inKernel}`,
  );
}

function mostlyIn(block: Block | undefined): string {
  const place = block && placeInWords(block);
  return place ? `, mostly ${block.kind === 'stopped' ? '' : 'in '}${place}` : '';
}

function behind([first]: readonly Culprit[]): string {
  if (!first) return '';
  const name = first.isSelf ? 'its own threads' : nameOf(first);
  if (first.isSuspect)
    return first.share > 0.5 ? `, probably behind ${name}` : `, perhaps behind ${name} and others`;
  return first.share > 0.5 ? `, mostly behind ${name}` : `, behind ${name} and others`;
}

function suspect([first]: readonly Culprit[]): string {
  return first ? ` ${nameOf(first)} misses most in the same cache: a suspect, not a proven cause.` : '';
}

function aboutMemory(time: string, { details, blocked }: Evidence): string {
  const limit = details?.memoryLimit;
  if (!limit) return `It waited for memory to be reclaimed or read back for ${time}.`;
  const hits = `${figure(limit.hitsPerSecond, 'number')} times a second`;
  const cost = blocked?.isThrashing ? 'Evicting pages and reading them again' : 'Reclaim';
  return `It hit the memory limit of ${figure(limit.bytes / 2 ** 20, 'number')} MiB in ${printable(limit.file)}, ${hits}. ${cost} took ${time}.`;
}

function aboutKernel(time: string, { blocked }: Evidence): string {
  const place = mostlyIn(blocked?.places.kernel);
  // Without the hook and the wait channel, the state D is all that is known.
  if (!place && blocked?.areStallsSampled)
    return `It was blocked uninterruptibly for ${time}. This user may not see where; most often it is on storage.`;
  return `It was blocked in the kernel for ${time}${place}.`;
}

function aboutLock(time: string, { blocked }: Evidence): string {
  const { kind, file, mutex, threads = 0 } = blocked?.places.lock ?? {};
  if (kind === 'file-lock')
    return `It waited for a lock on ${file ? printable(file) : 'a file'} for ${time}.`;
  if (blocked?.isLockCertain)
    return `${threads > 1 ? `${threads} of its threads take turns on` : 'It waited for'} the mutex at ${mutex}, which cost ${time}.`;
  return `Its threads take turns: one runs while the others wait on a futex, for ${time}. That is a lock, such as a monitor or Python's GIL, or work that comes one piece at a time.`;
}

function aboutSaturation(time: string, { blocked }: Evidence): string {
  const [first, ...others] = blocked?.saturated ?? [];
  const thread = `${printable(first?.comm ?? '')} (tid ${first?.tid})`;
  if (others.length === 0)
    return `Its thread ${thread} is saturated: it ran for ${time}, and more CPUs would not help it.`;
  return `${others.length + 1} of its threads are saturated, such as ${thread}: they ran for ${time}.`;
}

/** For sleep that is no finding, because it may be a wait for work. */
export function aboutSleep(time: string, { blocked }: Evidence): string {
  return `It slept for ${time}${mostlyIn(blocked?.places.sleep)}. The cause cannot be told: it may be idle, or wait for a peer or a lock.`;
}

/** `time` is such as "42% of its time". */
export const SENTENCES: Readonly<
  Record<Kind, (time: string, evidence: Evidence, culprits: readonly Culprit[]) => string>
> = {
  cpu_contention: (time, _, culprits) => `It waited for a CPU for ${time}${behind(culprits)}.`,
  cpu_throttled: (time) => `It used up its CPU quota, and was held for ${time}.`,
  cpu_steal: (time) => `The hypervisor gave its CPU to another machine for ${time}.`,
  io_wait: (time, { blocked, details }) => {
    const limit = details?.ioLimit;
    const held = limit ? ` The limit ${limit.limit} in ${printable(limit.file)} holds it.` : '';
    return `It waited for storage for ${time}${mostlyIn(blocked?.places.io)}.${held}`;
  },
  memory_pressure: aboutMemory,
  kernel_wait: aboutKernel,
  lock_contention: aboutLock,
  socket_wait: (time, { blocked }) =>
    `It waited on a connection that it opened for ${time}${mostlyIn(blocked?.places.socket)}.`,
  cpu_bound: aboutSaturation,
  major_faults: (time) => `It slept for ${time}, and kept faulting pages in from disk or swap.`,
  asleep: (time, { blocked }) => `It slept for ${time}${mostlyIn(blocked?.places.sleep)}.`,
  page_faults: (time) => `It kept touching new pages, and spent ${time} in the kernel.`,
  kernel_time: (time) => `It spent ${time} in the kernel, in system calls or interrupts.`,
  migrations: (time) => `It kept moving between CPUs, and refilled their caches for ${time}.`,
  memory_bound: (time, _, culprits) => `It stalled on caches and memory for ${time}.${suspect(culprits)}`,
  frontend_bound: (time) =>
    `The CPU waited for its instructions for ${time}: the code is large or scattered.`,
  branch_mispredicts: (time) => `It lost ${time} to branches that the CPU guessed wrongly.`,
  low_ipc: (time) => `It ran, but finished no instruction for ${time}.`,
  slow_clock: (time) => `Its CPU ran far below the rated clock, which cost it ${time}.`,
};
