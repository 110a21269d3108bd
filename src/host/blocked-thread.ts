// Where a thread is off the CPU, as far as /proc shows that to this user.
import { closeSync, openSync, readlinkSync, readSync, statSync } from 'node:fs';
import { basename } from 'node:path';
import { readValue } from './files.js';
import { decodeName } from './names.js';

/** The calls that a thread can sleep in, with their numbers on x86-64 and arm64. Those that end in * take a descriptor first. */
const CALLS =
  `read* 0 63, write* 1 64, pread64* 17 67, pwrite64* 18 68, readv* 19 65, writev* 20 66, preadv* 295 69, pwritev* 296 70,
  preadv2* 327 286, pwritev2* 328 287, sendfile* 40 71, fsync* 74 82, fdatasync* 75 83, sync_file_range* 277 84, fallocate* 285 47,
  ftruncate* 77 46, getdents64* 217 61, ioctl* 16 29, close* 3 57, flock* 73 32, fcntl* 72 25, syncfs* 306 267, sync 162 81,
  connect* 42 203, sendto* 44 206, recvfrom* 45 207, sendmsg* 46 211, recvmsg* 47 212, accept* 43 202, accept4* 288 242,
  openat 257 56, newfstatat 262 79, statx 332 291, unlinkat 263 35, renameat2 316 276, mmap 9 222, munmap 11 215, madvise 28 233, msync 26 227,
  poll 7 -, ppoll 271 73, select 23 -, pselect6 270 72, epoll_wait 232 -, epoll_pwait 281 22, epoll_pwait2 441 441, io_getevents 208 4,
  io_uring_enter 426 426, futex 202 98, semop 65 193, nanosleep 35 101, clock_nanosleep 230 115, pause 34 -, rt_sigsuspend 130 133,
  rt_sigtimedwait 128 137, wait4 61 260, waitid 247 95, vfork 58 -, clone 56 220, clone3 435 435`
    .split(',')
    .map((entry) => entry.trim().split(' '));

const NUMBER_COLUMN = ['', 'x64', 'arm64'].indexOf(process.arch);
const NAMES = new Map(CALLS.map((entry) => [entry[NUMBER_COLUMN], entry[0]]));
const POLLFD_BYTES = 8;
/** A thread that polls more descriptors than this waits for whichever comes first. */
const MOST_POLLED = 3;

export interface SystemCall {
  /** Undefined for one that is not in the table. A page fault is called so. */
  readonly name: string | undefined;
  readonly args: readonly bigint[];
  readonly descriptors: readonly number[];
}

/** Undefined without the right to trace the thread. */
export function readSystemCall(procfs: string, pid: number, tid: number): SystemCall | 'running' | undefined {
  const [number, ...words] = readValue(`${procfs}/${pid}/task/${tid}/syscall`)?.split(' ') ?? [];
  if (number === 'running') return number;
  if (number === undefined || !words.every((word) => /^0x[0-9a-f]+$/.test(word))) return undefined;
  const args = words.map(BigInt);
  if (number === '-1') return { name: 'a page fault', args: [], descriptors: [] };
  // A 32-bit task has other numbers, and shows by its stack pointer.
  const entry = (args.at(-2) ?? 0n) >= 2n ** 32n ? NAMES.get(number) : undefined;
  const [first = 0n, second = 0n] = args;
  const isPoll = (entry === 'poll' || entry === 'ppoll') && second <= MOST_POLLED;
  const descriptors = entry?.endsWith('*')
    ? [Number(first)]
    : isPoll
      ? readPolled(procfs, pid, first, Number(second))
      : [];
  return { name: entry?.replace('*', ''), args, descriptors };
}

/** A call with a time-out waits in poll, whose descriptors are only in the process's memory. */
function readPolled(procfs: string, pid: number, address: bigint, count: number): number[] {
  const bytes = Buffer.alloc(count * POLLFD_BYTES);
  let memory: number | undefined;
  try {
    memory = openSync(`${procfs}/${pid}/mem`, 'r');
    const length = readSync(memory, bytes, 0, bytes.length, address);
    return Array.from({ length: length / POLLFD_BYTES }, (_, at) => bytes.readInt32LE(at * POLLFD_BYTES));
  } catch {
    return [];
  } finally {
    if (memory !== undefined) closeSync(memory);
  }
}

/** The kernel function in which it sleeps, without the compiler's suffixes. */
export function readWaitChannel(procfs: string, pid: number, tid: number): string | undefined {
  return /^[a-z_]\w*/i.exec(readValue(`${procfs}/${pid}/task/${tid}/wchan`) ?? '')?.[0];
}

/** A path, or a name such as `socket:[123]`. */
export function readDescriptor(procfs: string, pid: number, descriptor: number): string | undefined {
  try {
    return decodeName(readlinkSync(`${procfs}/${pid}/fd/${descriptor}`, 'buffer'));
  } catch {
    return undefined;
  }
}

/** The name of the block device that holds a descriptor's file, or that it is. */
export function readDevice(
  { procfs, sysfs }: { procfs: string; sysfs: string },
  pid: number,
  descriptor: number,
): string | undefined {
  try {
    const stats = statSync(`${procfs}/${pid}/fd/${descriptor}`, { bigint: true });
    const device = stats.isBlockDevice() ? stats.rdev : stats.dev;
    const [major, minor] = [(device >> 8n) & 0xfffn, (device & 0xffn) | ((device >> 12n) & 0xfff00n)];
    return basename(readlinkSync(`${sysfs}/dev/block/${major}:${minor}`));
  } catch {
    return undefined;
  }
}
