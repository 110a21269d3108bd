import { type CgroupPaths, findCgroupHierarchy, isPopulated } from '../../host/cgroups.js';
import { formatCpuList } from '../../host/cpu-list.js';
import { readPermissions } from '../../host/permissions.js';
import { pidNamespaceMismatch } from '../../host/tasks.js';
import { groupBy } from '../../support/group-by.js';
import type { EngineContext } from '../context.js';
import { usableCpus } from '../cpu-watch.js';
import type { CounterStatus, EngineName, SkipReason } from '../status.js';
import { isForbidden, permissionRemedy } from './diagnosis.js';
import { findUnknownTimes } from './unknown-times.js';

/** Something that was asked for and will be missing. */
export interface Gap {
  readonly what: string;
  readonly cause: string;
  readonly remedy: string;
  readonly events?: readonly string[];
}

export const SKIP_ADVICE: Readonly<Record<SkipReason, Pick<Gap, 'cause' | 'remedy'>>> = {
  descriptors: {
    cause: 'there are too few file descriptors',
    remedy: 'raise the hard limit (ulimit -Hn, LimitNOFILE), or count fewer targets or events',
  },
  forbidden: {
    cause: "the kernel forbids this user to count other users' tasks",
    remedy: 'run as root or with CAP_PERFMON',
  },
  error: { cause: 'perf_event_open failed on them', remedy: 'see the log of "hwc-exporter serve"' },
  not_scheduled: {
    cause: 'other events on the PMU leave them no hardware counter',
    remedy: 'stop other users of the PMU, or use the bpf engine, which needs each event only once',
  },
  series_budget: { cause: 'the series budget is used up', remedy: 'raise the max setting of the scope' },
};

const TARGETS = {
  cpu: 'the host and its CPUs',
  process: 'processes',
  thread: 'threads',
  cgroup: 'cgroups, pods and containers',
};

/** One gap for each cause, however many events share it. */
export function eventGaps(names: readonly string[], statuses: readonly CounterStatus[]): Gap[] {
  const gaps = new Map<string, Gap>();
  statuses.forEach((status, counter) => {
    if (status.available) return;
    const { reason, cause, remedy } = status;
    const events = [...(gaps.get(cause)?.events ?? []), names[counter] ?? ''];
    const what = reason === 'no_pmu' ? 'no IPC and no hardware events' : `no ${events.join(', ')}`;
    gaps.set(cause, { what, cause, remedy, events });
  });
  return [...gaps.values()];
}

/** Set when no event is counted for want of rights. A host that only lacks a PMU still counts software events. */
export function totalRefusal(statuses: readonly CounterStatus[]): Gap | undefined {
  const missing = statuses.flatMap((status) => (status.available ? [] : status));
  const refusal = missing.find(({ reason }) => reason === 'forbidden');
  if (!refusal || missing.length < statuses.length) return undefined;
  return { what: 'every event is forbidden', cause: refusal.cause, remedy: refusal.remedy };
}

function cgroupGaps(paths: CgroupPaths, engine: EngineName): Gap[] {
  const tree = findCgroupHierarchy(paths, engine);
  // Slurm makes its cgroups in the cpuacct tree only when a job starts.
  const awaitsJobs = engine === 'bpf' && paths.prefersCpuacct;
  if (tree && (tree.version === 2 || awaitsJobs || isPopulated(tree))) return [];
  const cause = tree
    ? `the cgroup v1 tree at ${tree.root} has no cgroups yet, and systemd makes none there`
    : 'no mounted cgroup tree has the perf_event controller';
  const forBpf = findCgroupHierarchy(paths, 'bpf');
  let remedy = 'mount cgroup2, or the perf_event tree of cgroup v1, or give --path.cgroupfs';
  if (tree) remedy = 'boot with systemd.unified_cgroup_hierarchy=1';
  if (forBpf && forBpf.root !== tree?.root)
    remedy = `use the bpf engine, which counts in ${forBpf.root}, or ${remedy}`;
  return [{ what: 'no cgroup series', cause, remedy }];
}

/** All that this host and this user's rights keep from being counted. */
export function findGaps(context: EngineContext, engine: EngineName = 'perf'): Gap[] {
  const { paths, plan, layout, wanted } = context;
  const permissions = readPermissions(paths.procfs);
  const names = plan.counters.map(({ name }) => name);
  const gaps = eventGaps(names, layout.statuses);
  const paranoid = `kernel.perf_event_paranoid is ${permissions.paranoid ?? 'unknown'}`;
  const events = names.filter((_, at) => layout.statuses[at]?.available && layout.statuses[at].userModeOnly);
  if (events.length > 0) {
    gaps.push({
      what: 'kernel mode is not counted',
      cause: paranoid,
      remedy: permissionRemedy(permissions, 1),
      events,
    });
  }
  const hostOnly = names.filter((_, at) => layout.statuses[at]?.available && layout.statuses[at].hostOnly);
  if (hostOnly.length > 0) {
    gaps.push({
      what: 'what runs inside virtual machines is not counted',
      cause: "the kernel refuses to count in guests, as on Apple's CPUs or beside KVM's mediated PMU",
      remedy: 'count inside the guests; --events.guests exclude accepts this without a warning',
      events: hostOnly,
    });
  }
  const mismatch =
    engine === 'perf' && (wanted.processes || wanted.threads) && pidNamespaceMismatch(paths.procfs);
  if (mismatch) gaps.push({ what: 'the perf engine counts no processes or threads', ...mismatch });
  for (const alike of groupBy(findUnknownTimes(context, engine), ({ cause }) => cause).values()) {
    const [{ cause, remedy }] = alike;
    const events = [...new Set(alike.map(({ event }) => event))];
    const targets = [...new Set(alike.map(({ scope }) => TARGETS[scope]))];
    gaps.push({ what: `no ${events.join(', ')} for ${targets.join(', ')}`, cause, remedy, events });
  }
  if (wanted.isolatedCpus?.length) {
    gaps.push({
      what: `${engine === 'bpf' ? 'no hardware events are' : 'nothing is'} counted on CPUs ${formatCpuList(wanted.isolatedCpus)}`,
      cause: 'they are isolated, and each read would interrupt them',
      remedy: 'name them in --cpu.list, with the other CPUs',
    });
  }
  const what = 'no host, CPU or cgroup series';
  if ((!wanted.cpus && !wanted.cgroup) || totalRefusal(layout.statuses)) return gaps;
  if (usableCpus(paths.sysfs, wanted.cpuList).length === 0) {
    gaps.push({ what, cause: 'no usable CPU is online', remedy: 'check --cpu.list and --path.sysfs' });
  } else if (isForbidden(layout.cpuAccess)) {
    const cause = `this user may count only its own tasks (${paranoid})`;
    gaps.push({ what, cause, remedy: permissionRemedy(permissions, 0) });
  } else if (wanted.cgroup) {
    gaps.push(...cgroupGaps(paths, engine));
  }
  return gaps;
}
