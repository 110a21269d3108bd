import { nameOf, shellWord } from '../names.js';
import type { Evidence, Subject } from './evidence.js';
import type { Culprit, Kind } from './finding.js';

function behind([first]: readonly Culprit[]): string {
  if (!first) return '';
  const name = first.isSelf ? 'its own threads' : nameOf(first);
  if (first.isSuspect) return `, probably behind ${name}`;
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

const SCHEDULING = 'hwc-exporter top -S scheduling';

/** A profile of the subject. It covers the host where perf has no way to select it. */
function record(event: string, { labels: { pid, tid, cgroup }, command }: Subject): string {
  const start = `perf record -g -e ${event}`;
  if (command) return `${start} -- ${command.map(shellWord).join(' ')}`;
  if (pid) return `${start} ${tid ? `-t ${tid}` : `-p ${pid}`} -- sleep 5`;
  return `${start} -a${cgroup ? ` -G ${shellWord(cgroup)}` : ''} -- sleep 5`;
}

function describePod(namespace: string | undefined, name: string | undefined): string | undefined {
  return namespace && name ? `kubectl describe pod -n ${shellWord(namespace)} ${shellWord(name)}` : undefined;
}

function aboutHolder([first]: readonly Culprit[], { labels }: Subject): string {
  if (first?.isSelf && labels.pid) return `taskset -acp ${labels.pid}`;
  if (!first || first.isSelf || first.hasEnded) return SCHEDULING;
  if (first.pid !== undefined) return `ps -o pid,user,ni,psr,pcpu,args -p ${first.pid}`;
  if (first.comm !== undefined) return `ps -o pid,ppid,user,ni,psr,pcpu,args -C ${shellWord(first.comm)}`;
  const [namespace, name] = first.pod?.split('/') ?? [];
  return describePod(namespace, name) ?? `${SCHEDULING}${first.cgroup === '/' ? '' : ' --by cgroup'}`;
}

function aboutQuota({ subject: { labels }, quotaFile }: Evidence): string {
  const fallback = quotaFile ? `cat ${shellWord(quotaFile)}` : `${SCHEDULING} --by cgroup`;
  return describePod(labels.namespace, labels.pod) ?? fallback;
}

function aboutSleep({ labels: { pid }, command }: Subject): string {
  if (command) return `strace -f -c -w -- ${command.map(shellWord).join(' ')}`;
  return pid ? `ps -L -o tid,stat,wchan:32,comm -p ${pid}` : 'ps -e -o pid,stat,wchan:32,comm,cgroup';
}

export const NEXT_COMMANDS: Readonly<
  Record<Kind, (evidence: Evidence, culprits: readonly Culprit[]) => string>
> = {
  cpu_contention: ({ subject }, culprits) => aboutHolder(culprits, subject),
  cpu_throttled: aboutQuota,
  cpu_steal: () => 'vmstat 1',
  major_faults: ({ subject }) => record('major-faults', subject),
  asleep: ({ subject }) => aboutSleep(subject),
  page_faults: ({ subject }) => record('page-faults', subject),
  kernel_time: ({ subject }) => record('cpu-clock:k', subject),
  migrations: ({ subject }) => record('cpu-migrations', subject),
  memory_bound: ({ subject, missEvent = 'cache-misses' }) => record(missEvent, subject),
  frontend_bound: ({ subject }) => record('L1-icache-load-misses', subject),
  branch_mispredicts: ({ subject }) => record('branch-misses', subject),
  low_ipc: ({ subject }) => record('cycles', subject),
  slow_clock: () => 'cpupower frequency-info',
};
