import { formatCpuList, parseCpuList } from '../host/cpu-list.js';
import type { HostPaths } from '../host/paths.js';
import { isDead, listProcesses, listThreads, readTaskStat } from '../host/tasks.js';
import { readOnlineCpus } from '../host/topology.js';
import { UsageError } from '../support/errors.js';
import { quoted } from '../support/printable.js';
import type { Arguments } from './options/arguments.js';
import { cpuPlace, type Place } from './sample.js';

/** What is counted. Beside any target but `command`, a command only says for how long. */
export interface StatTarget {
  readonly kind: 'command' | 'processes' | 'threads' | 'all-threads' | 'cpus' | 'programs';
  /** Of the processes, threads, CPUs or BPF programs. */
  readonly ids: readonly number[];
  /** What follows "Performance counter stats for". */
  readonly title: string;
}

/** perf's own sentence, which scripts look for. */
export const NO_EVENTS = 'No supported events found.';

function parseIds(flag: string, list: string): number[] {
  if (/^\s*\+?\d{1,9}(,\s*\+?\d{1,9})*,?$/.test(list))
    return [...new Set(list.split(',').filter(Boolean).map(Number))];
  throw new UsageError(`--${flag} takes numbers with commas between them, not ${quoted(list)}`);
}

/** The CPUs of -C. */
export function cpuListOf(args: Arguments, { sysfs }: HostPaths): number[] | undefined {
  const list = args.value('cpu');
  if (list === undefined) return undefined;
  const online = readOnlineCpus(sysfs);
  // perf reads each number with strtoul, and lets the list end in a comma.
  const plain = list
    .replace(/(?<=[-,])\s*\+?|(?<=\w),$/g, '')
    .replace(/\b0x[\da-f]+/gi, (hex) => `${Number(hex)}`);
  const cpus = list === 'all' ? [...online] : parseCpuList(plain);
  if (cpus.length > 0 && cpus.every((cpu) => online.includes(cpu))) return cpus;
  const cause = cpus.some((cpu) => online.includes(cpu)) ? 'Some are not online.' : NO_EVENTS;
  throw new UsageError(
    `--cpu ${quoted(list)}: ${cause} Choose among the online CPUs, ${formatCpuList(online)}`,
  );
}

/** `needsCpus` says that no event can follow a task. */
export function targetOf(args: Arguments, paths: HostPaths, needsCpus: boolean): StatTarget {
  const [pids, tids, programs, cpus] = (['pid', 'tid', 'bpf-prog', 'cpu'] as const).map((name) =>
    args.value(name),
  );
  if (pids !== undefined)
    return { kind: 'processes', ids: parseIds('pid', pids), title: `process id '${pids}'` };
  if (tids !== undefined)
    return { kind: 'threads', ids: parseIds('tid', tids), title: `thread id '${tids}'` };
  if (programs !== undefined) {
    return { kind: 'programs', ids: parseIds('bpf-prog', programs), title: `'BPF program(s) ${programs}'` };
  }
  if (args.command.length > 0 && cpus === undefined && !args.has('all-cpus') && !needsCpus) {
    return { kind: 'command', ids: [], title: `'${args.command.join(' ')}'` };
  }
  const title = cpus === undefined || args.has('all-cpus') ? "'system wide'" : `'CPU(s) ${cpus}'`;
  if (args.has('per-thread')) return { kind: 'all-threads', ids: [], title };
  return { kind: 'cpus', ids: cpuListOf(args, paths) ?? readOnlineCpus(paths.sysfs), title };
}

/** The event by which perf measures a target's CPU time. */
export function clockOf({ kind }: StatTarget): string {
  return kind === 'cpus' || kind === 'all-threads' ? 'cpu-clock' : 'task-clock';
}

function threadPlaces(procfs: string, pid: number, tids: readonly number[]): Place[] {
  return tids.flatMap((tid) => {
    const stat = readTaskStat(procfs, pid, tid);
    return stat ? { cpu: -1, tid, comm: stat.comm } : [];
  });
}

/** As they are now. `child` is the pid of the held command. */
export function placesOf({ kind, ids }: StatTarget, { procfs, sysfs }: HostPaths, child = -1): Place[] {
  const ofProcess = (pid: number): Place[] => threadPlaces(procfs, pid, listThreads(procfs, pid));
  if (kind === 'command') return [{ cpu: -1, tid: child, comm: '' }];
  if (kind === 'cpus') return ids.map(cpuPlace);
  if (kind === 'programs') return readOnlineCpus(sysfs).map(cpuPlace);
  if (kind === 'all-threads') return listProcesses(procfs).flatMap(ofProcess);
  const places = ids.flatMap((id) => {
    const found = kind === 'processes' ? ofProcess(id) : threadPlaces(procfs, id, [id]);
    if (found.length > 0) return found;
    throw new UsageError(`there is no ${kind === 'processes' ? 'process' : 'thread'} ${id}; see "ps -eL"`);
  });
  return [...new Map(places.map((place) => [place.tid, place])).values()];
}

/** Whether all the tasks of -p or -t have ended. */
export function hasEnded({ kind, ids }: StatTarget, { procfs }: HostPaths): boolean {
  if (kind !== 'processes' && kind !== 'threads') return false;
  return ids.every((id) => {
    const stat = readTaskStat(procfs, id, id);
    return !stat || isDead(stat, kind === 'processes');
  });
}
