// The commands that go a step further than a finding. The first whose program is installed is given.
import { shellWord } from '../names.js';
import type { Evidence, Subject } from './evidence.js';
import type { Culprit, Kind } from './finding.js';

export const PROGRAMS = [
  'cpupower',
  'iostat',
  'kubectl',
  'lslocks',
  'perf',
  'ps',
  'ss',
  'strace',
  'taskset',
  'vmstat',
];

const SCHEDULING = 'hwc-exporter top -S scheduling';

type Commands = readonly (string | false | undefined)[];

/** A profile of the subject. It covers the host where perf has no way to select it. */
function record(event: string, { labels: { pid, tid, cgroup }, command }: Subject): string {
  const start = `perf record -g -e ${event}`;
  if (command) return `${start} -- ${command.map(shellWord).join(' ')}`;
  if (pid) return `${start} ${tid ? `-t ${tid}` : `-p ${pid}`} -- sleep 5`;
  return `${start} -a${cgroup ? ` -G ${shellWord(cgroup)}` : ''} -- sleep 5`;
}

const profile =
  (event: string) =>
  ({ subject }: Evidence): Commands => [record(event, subject)];

const cat = (file: string | undefined): string | undefined => file && `cat ${shellWord(file)}`;

function describePod(namespace: string | undefined, name: string | undefined): string | undefined {
  return namespace && name && `kubectl describe pod -n ${shellWord(namespace)} ${shellWord(name)}`;
}

function aboutHolder({ subject: { labels }, details }: Evidence, [first]: readonly Culprit[]): Commands {
  if (first?.isSelf) return [details?.isPinned && labels.pid && `taskset -acp ${labels.pid}`];
  if (!first || first.hasEnded) return [SCHEDULING];
  if (first.pid !== undefined)
    return [`ps -o pid,user,ni,psr,pcpu,args -p ${first.pid}`, `${SCHEDULING} -c -p ${first.pid}`];
  if (first.comm !== undefined)
    return [`ps -o pid,ppid,user,ni,psr,pcpu,args -C ${shellWord(first.comm)}`, SCHEDULING];
  const [namespace, name] = first.pod?.split('/') ?? [];
  return [describePod(namespace, name), first.cgroup === '/' ? SCHEDULING : `${SCHEDULING} --by cgroup`];
}

function waitChannels({ subject: { labels, command } }: Evidence): string {
  if (command) return `strace -f -c -w -- ${command.map(shellWord).join(' ')}`;
  return labels.pid
    ? `ps -L -o tid,stat,wchan:32,comm -p ${labels.pid}`
    : 'ps -eL -o pid,tid,stat,wchan:32,comm';
}

/** A command has ended by the time that its findings are read, so its ids are of no use. */
function threadOf({ subject }: Evidence, thread: { pid: number; tid: number } | undefined): Subject {
  return thread && !subject.command
    ? { scope: 'thread', labels: { pid: `${thread.pid}`, tid: `${thread.tid}` } }
    : subject;
}

const COMMANDS: Readonly<Record<Kind, (evidence: Evidence, culprits: readonly Culprit[]) => Commands>> = {
  cpu_contention: aboutHolder,
  cpu_throttled: ({ subject: { labels }, details }) => [
    describePod(labels.namespace, labels.pod),
    cat(details?.quotaFile),
    `${SCHEDULING} --by cgroup`,
  ],
  cpu_steal: () => ['vmstat 1', 'grep ^cpu /proc/stat'],
  io_wait: ({ details, blocked }) => {
    const device = blocked?.places.io?.device;
    return [
      cat(details?.ioLimit?.file),
      `iostat -x ${device ? `${shellWord(device)} ` : ''}1`,
      'vmstat -d',
      'cat /proc/diskstats',
    ];
  },
  memory_pressure: ({ subject: { labels }, details }) => [
    cat(details?.memoryLimit?.file.replace(/[^/]+$/, 'memory.stat')),
    describePod(labels.namespace, labels.pod),
    'vmstat 1',
    'cat /proc/meminfo',
  ],
  kernel_wait: (evidence) => {
    const { pid, tid } = threadOf(evidence, evidence.blocked?.places.kernel?.thread).labels;
    return [tid && `cat /proc/${pid}/task/${tid}/stack`, waitChannels(evidence)];
  },
  lock_contention: (evidence) => {
    const place = evidence.blocked?.places.lock;
    if (place?.kind === 'file-lock') return ['lslocks', 'cat /proc/locks'];
    const { labels } = threadOf(evidence, place?.thread);
    return [
      record(
        'context-switches',
        labels.pid ? { scope: 'process', labels: { pid: labels.pid } } : evidence.subject,
      ),
      waitChannels(evidence),
    ];
  },
  socket_wait: ({ blocked }) => [`ss -tinp dst ${shellWord(blocked?.places.socket?.peer ?? '*')}`],
  cpu_bound: (evidence) => [record('cpu-clock', threadOf(evidence, evidence.blocked?.saturated[0]))],
  major_faults: profile('major-faults'),
  asleep: (evidence) => [waitChannels(evidence)],
  page_faults: profile('page-faults'),
  kernel_time: profile('cpu-clock:k'),
  migrations: profile('cpu-migrations'),
  memory_bound: ({ subject, missEvent = 'cache-misses' }) => [record(missEvent, subject)],
  frontend_bound: profile('L1-icache-load-misses'),
  branch_mispredicts: profile('branch-misses'),
  low_ipc: profile('cycles'),
  slow_clock: () => ['cpupower frequency-info', 'grep MHz /proc/cpuinfo'],
};

/** `lacking` is the program that would have been the better one, if it is not installed. */
export function nextCommand(
  kind: Kind,
  evidence: Evidence,
  culprits: readonly Culprit[],
): { next: string; lacking: string | undefined } {
  const { subject, details } = evidence;
  const threads = `${SCHEDULING}${subject.labels.pid ? ` -H -p ${subject.labels.pid}` : ''}`;
  const commands = COMMANDS[kind](evidence, culprits).filter(
    (command): command is string => typeof command === 'string' && command !== '',
  );
  const programOf = (command: string): string => command.split(' ')[0] ?? command;
  const next = commands.find((command) => !details?.missingPrograms?.includes(programOf(command)));
  return {
    next: next ?? threads,
    lacking: next === undefined && commands[0] ? programOf(commands[0]) : undefined,
  };
}
