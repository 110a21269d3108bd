import { existsSync, readlinkSync } from 'node:fs';
import { HostError } from '../support/errors.js';
import { type CpuTimes, NS_PER_TICK } from './cpu-times.js';
import { listDirectory, readRecord, readValue, valuesOf } from './files.js';
import { decodeName } from './names.js';

export interface TaskStat extends CpuTimes {
  readonly pid: number;
  /** Equal to `pid` for a whole process. */
  readonly tid: number;
  readonly comm: string;
  /** The letter that ps shows: `R`, `S`, `D`, `Z`… */
  readonly state: string;
  /** In ticks since boot. With the id, it tells a task from a later one that reuses the id. */
  readonly startTime: number;
  readonly threadCount: number;
  readonly lastCpu: number;
  readonly kernelThread: boolean;
  /** The address of the main stack, which an exec moves. It is 0 without the right to trace the task. */
  readonly stackStart?: number;
  /** When it exited, on the clock of `performance.now()`. Only the bpf engine sees that. */
  readonly exitMs?: number;
}

// The numbers that proc(5) gives the fields of `stat`.
const FIELD = { state: 3, flags: 9, utime: 14, stime: 15, threads: 20, startTime: 22, processor: 39 };
const NUMERIC_FIELDS = Object.values(FIELD).filter((number) => number !== FIELD.state);
const STACK_START_FIELD = 28;
const PATH_MAX = 4096;
const PF_KTHREAD = 0x0020_0000;

// A worker's name ends in its latest job. A rescuer's (`kworker/R-…`) dash belongs to the name.
const WORKER_AND_JOB = /^(kworker\/(?:u?\d+:\d+H?(?=[-+])|R-[^+]*(?=\+))).*/s;
const DELETED = / \(deleted\)$/;
const lineOf = (controller: string): RegExp =>
  new RegExp(`(?:^|\\n)\\d+:(?:[^:\\n]*,)?${controller}(?:,[^:\\n]*)?:([^\\n]*)`);
const CGROUP_LINE = {
  1: lineOf('perf_event'),
  2: /(?:^|\n)0::([^\n]*)/,
  cpuacct: lineOf('cpuacct'),
  cpu: lineOf('cpu'),
  memory: lineOf('memory'),
  blkio: lineOf('blkio'),
};

/** One thread, or with no `tid` the whole process, whose times include those of its dead threads. */
export function readTaskStat(procfs: string, pid: number, tid?: number): TaskStat | undefined {
  const bytes = readRecord(tid === undefined ? `${procfs}/${pid}/stat` : `${procfs}/${pid}/task/${tid}/stat`);
  if (!bytes) return undefined;
  // The name may hold anything, but no parenthesis comes before or after it.
  const [open, close] = [bytes.indexOf(0x28), bytes.lastIndexOf(0x29)];
  if (open < 0 || close < open) return undefined;
  const fields = bytes.toString('latin1', close + 2).split(' ', FIELD.processor - FIELD.state + 1);
  const field = (number: number): number => Number(fields[number - FIELD.state]);
  if (!NUMERIC_FIELDS.every((number) => Number.isSafeInteger(field(number)))) return undefined;
  const kernelThread = (field(FIELD.flags) & PF_KTHREAD) !== 0;
  const comm = decodeName(bytes.subarray(open + 1, close));
  return {
    pid,
    tid: tid ?? pid,
    comm: kernelThread ? comm.replace(WORKER_AND_JOB, '$1') : comm,
    state: fields[0] ?? '',
    startTime: field(FIELD.startTime),
    userNs: field(FIELD.utime) * NS_PER_TICK,
    systemNs: field(FIELD.stime) * NS_PER_TICK,
    threadCount: field(FIELD.threads),
    lastCpu: field(FIELD.processor),
    kernelThread,
    stackStart: Number.isFinite(field(STACK_START_FIELD)) ? field(STACK_START_FIELD) : 0,
  };
}

export function isDead(stat: TaskStat, isProcess: boolean): boolean {
  // A leader that left before its threads stays a zombie while its process lives on.
  return (stat.state === 'Z' || stat.state === 'X') && (!isProcess || stat.threadCount <= 1);
}

/** Needs no descriptor, so it tells a task that has ended from one whose files cannot be read just now. */
export function taskExists(procfs: string, pid: number, tid: number): boolean {
  return existsSync(`${procfs}/${pid}/task/${tid}`);
}

function listIds(directory: string): number[] {
  return listDirectory(directory).map(Number).filter(Number.isInteger);
}

export function listProcesses(procfs: string): number[] {
  return listIds(procfs);
}

export function listThreads(procfs: string, pid: number): number[] {
  return listIds(`${procfs}/${pid}/task`);
}

/** The first 128 KiB of the arguments; none for a kernel thread or a zombie. */
export function readArguments(procfs: string, pid: number): string[] | undefined {
  const bytes = readRecord(`${procfs}/${pid}/cmdline`);
  if (!bytes?.length) return bytes && [];
  // A process that sets its title pads it with NULs.
  return decodeName(bytes.subarray(0, bytes.findLastIndex(Boolean) + 1)).split('\0');
}

export function readCommandLine(procfs: string, pid: number): string | undefined {
  return readArguments(procfs, pid)?.join(' ').trimEnd();
}

/** What the process calls itself, which is usually the path that it was started by. */
export function readFirstArgument(procfs: string, pid: number): string | undefined {
  const bytes = readRecord(`${procfs}/${pid}/cmdline`)?.subarray(0, PATH_MAX);
  return bytes?.length ? decodeName(bytes).split('\0', 1)[0] : undefined;
}

/** Undefined for a process with no parent, or with one outside the pid namespace. */
export function readParentPid(procfs: string, pid: number): number | undefined {
  return Number(valuesOf(readValue(`${procfs}/${pid}/status`) ?? '', 'PPid:')[0]) || undefined;
}

/** The path stays the same when an upgrade replaces the file. */
export function readExecutable(procfs: string, pid: number): string | undefined {
  try {
    return decodeName(readlinkSync(`${procfs}/${pid}/exe`, 'buffer')).replace(DELETED, '');
  } catch {
    return undefined;
  }
}

/** Whether the task's process is alive and has not since executed another program, so that /proc tells of it. */
export function stillRuns(procfs: string, { pid, tid, comm }: TaskStat): boolean {
  const stat = readTaskStat(procfs, pid);
  return stat !== undefined && !isDead(stat, true) && (tid !== pid || stat.comm === comm);
}

/** This process's id in that procfs, which may be of another pid namespace. */
export function readOwnPid(procfs: string): number | undefined {
  return Number(valuesOf(readValue(`${procfs}/self/status`) ?? '', 'Pid:')[0]) || undefined;
}

/** The effective user, as ps shows it. */
export function readTaskUid(procfs: string, pid: number | 'self'): number | undefined {
  const [, effective] = valuesOf(readValue(`${procfs}/${pid}/status`) ?? '', 'Uid:');
  return effective === undefined ? undefined : Number(effective);
}

/**
 * The path in one tree: 1 is perf_event's on cgroup v1, and 2 the unified tree. It starts with `/..` for a task
 * outside our cgroup namespace.
 */
export function readTaskCgroup(
  procfs: string,
  pid: number | 'self',
  tree: keyof typeof CGROUP_LINE,
): string | undefined {
  const bytes = readRecord(`${procfs}/${pid}/cgroup`);
  return bytes && CGROUP_LINE[tree].exec(decodeName(bytes))?.[1]?.replace(DELETED, '');
}

/** How many pid namespaces lie between ours and that of this procfs; undefined when it does not show us. */
export function readPidNamespaceDistance(procfs: string): number | undefined {
  const status = readValue(`${procfs}/self/status`);
  return status === undefined ? undefined : Math.max(0, valuesOf(status, 'NSpid:').length - 1);
}

/** Only the kernel's own pid namespace has kthreadd, which is always its second process. */
export function seesAllTasks(procfs: string): boolean {
  return readTaskStat(procfs, 2)?.kernelThread === true;
}

/** The cause and remedy if system calls would take this procfs's pids for those of other tasks. */
export function pidNamespaceMismatch(procfs: string): { cause: string; remedy: string } | undefined {
  const distance = readPidNamespaceDistance(procfs);
  // The procfs of a namespace that we are not in lists its links to the caller, but they lead nowhere.
  const isOutside = distance === undefined && listDirectory(procfs).includes('thread-self');
  if (!distance && !isOutside) return undefined;
  return {
    cause: `${procfs} shows the pids of another pid namespace`,
    remedy: 'run in that namespace (hostPID: true, --pid=host), or mount the procfs of this one',
  };
}

/** Throws on a mismatch. `what` is the thing that would be counted. */
export function requireOwnPids(procfs: string, what: string): void {
  const mismatch = pidNamespaceMismatch(procfs);
  if (mismatch) throw new HostError(`cannot count ${what}: ${mismatch.cause}; ${mismatch.remedy}`);
}
