// Makes a window of a finished recording, without the load of `why` and the wait behind it.
import { existsSync } from 'node:fs';
import { PROGRAMS } from '../../analysis/findings/next-commands.js';
import { secondsIn } from '../../analysis/findings/threads.js';
import { waitsOf } from '../../analysis/neighbours.js';
import { gaugeEvaluator } from '../../analysis/sum.js';
import type {
  Activity,
  Details,
  Labels,
  QuantityInfo,
  Reason,
  Target,
  ThreadDetails,
  Window,
  WindowHeader,
} from '../../analysis/window.js';
import { NO_QUOTA_TREE } from '../../engine/probe/unknown-times.js';
import { readInteger } from '../../host/files.js';
import { taskCgroupReader } from '../../host/task-cgroups.js';
import { Topology } from '../../host/topology.js';
import { groupBy } from '../../support/group-by.js';
import { newTarget } from '../local/lifetimes.js';
import { Places } from '../local/places.js';
import { WindowMaker } from '../local/window-maker.js';
import { type Amounts, amountsOf, countsOf, sumOf, type TaskSet } from './amounts.js';
import { findBusyProcesses } from './busy-processes.js';
import { FamilyTarget } from './family-target.js';
import type { ProcessTally } from './process-tally.js';
import type { Recording } from './recording.js';

/** A thread that was runnable for less of the span is not counted among those that compete. */
const LEAST_BUSY_SHARE = 0.05;

const LEAST_SAMPLES = 5;

/** What only files give. */
const FILE_TIMES = ['user_time', 'system_time', 'cpu-throttled'];
const FILE_GAUGES = ['steal_ratio', 'rated_hertz'];

const NO_STEAL: Reason = { cause: '/proc/stat does not give it', remedy: '' };
const NO_CPUFREQ: Reason = { cause: "cpufreq does not give the CPU's rated clock", remedy: '' };
const USER_CYCLES: Reason = {
  cause: 'cycles in the kernel are not counted',
  remedy: 'run as root or with CAP_PERFMON',
};

/** On these CPUs. */
function stealRatioOn({ first, last }: Recording, cpus: readonly number[]): number {
  const shared = cpus.filter((cpu) => first.cpuTimes.has(cpu) && last.cpuTimes.has(cpu));
  const rise = (time: 'stealNs' | 'userNs' | 'systemNs'): number =>
    sumOf(shared, (cpu) => (last.cpuTimes.get(cpu)?.[time] ?? 0) - (first.cpuTimes.get(cpu)?.[time] ?? 0));
  const wantedNs = rise('userNs') + rise('systemNs') + rise('stealNs');
  return shared.length === 0 ? Number.NaN : rise('stealNs') / Math.max(1, wantedNs);
}

/** The lowest base clock among these CPUs, or where cpufreq gives none, their highest clock. */
function ratedHertzOf(sysfs: string, cpus: readonly number[]): number {
  const kilohertz = cpus.map((cpu) => {
    const folder = `${sysfs}/devices/system/cpu/cpu${cpu}/cpufreq`;
    return readInteger(`${folder}/base_frequency`) ?? readInteger(`${folder}/cpuinfo_max_freq`) ?? Number.NaN;
  });
  return Math.min(...kilohertz) * 1000;
}

function headerFor(recording: Recording, header: WindowHeader, bpfRemedy: string | undefined): WindowHeader {
  const times = FILE_TIMES.map(
    (name): QuantityInfo => ({
      name,
      key: name,
      canonical: name,
      unit: 'seconds',
      kind: 'accounted',
      help: '',
    }),
  );
  const remedy = bpfRemedy ?? (header.engine === 'bpf' ? 'mount a cgroup tree' : 'use the bpf engine');
  const noTopdown = { cause: "this CPU's PMU has no top-down events", remedy: '' };
  const lackOfMisses = header.absent['llc-misses'];
  return {
    ...header,
    cpus: recording.last.cpuTimes.size,
    quantities: [...header.quantities, ...times],
    gauges: [...header.gauges, ...FILE_GAUGES.map((name) => ({ name, screen: 'why', help: '', reads: [] }))],
    absent: { ...header.absent, ...(lackOfMisses && { 'llc-misses': { ...lackOfMisses, remedy: '' } }) },
    notCounted: noTopdown,
    noNeighbours: header.noNeighbours && {
      cause: `${header.noNeighbours.cause}, and /proc gives only suspects`,
      remedy,
    },
  };
}

class WatchedWindow {
  private readonly counted: Window;
  private readonly header: WindowHeader;
  private readonly evaluate: ReturnType<typeof gaugeEvaluator>;
  private readonly topology: Topology;
  private readonly missingPrograms = PROGRAMS.filter(
    (program) => !process.env.PATH?.split(':').some((folder) => existsSync(`${folder}/${program}`)),
  );

  constructor(
    private readonly recording: Recording,
    private readonly places: Places,
    bpfRemedy: string | undefined,
  ) {
    const { first, last, paths, waits } = recording;
    this.counted = new WindowMaker(first.snapshot, paths, false).next(
      { ...last.snapshot, waits },
      places.pods,
    );
    this.header = headerFor(recording, this.counted.header, bpfRemedy);
    this.evaluate = gaugeEvaluator(last.snapshot.plan, this.header);
    this.topology = new Topology(paths.sysfs);
  }

  window(): Window {
    const { recording, counted, header } = this;
    const { subject } = recording.target;
    const pids = [...recording.members].filter((pid) => pid !== recording.ownPid);
    const tallies = pids.flatMap((pid) => recording.tallies.get(pid) ?? []);
    const isFamily = recording.target instanceof FamilyTarget;
    const target = {
      ...newTarget(subject.scope, subject.labels, counted.startMs),
      ...subject,
      pids: isFamily ? pids : undefined,
    };
    const activity = this.inFull(target, { isTarget: true, pids: new Set(pids), tallies });
    const others = this.processes().filter(
      ({ target: { labels } }) => isFamily || labels.pid !== subject.labels.pid,
    );
    const isOwn = (party: Labels | undefined): boolean => Number(party?.pid) === recording.ownPid;
    const waits = counted.waits?.filter(({ waiter, holder }) => !isOwn(waiter) && !isOwn(holder));
    return { ...counted, header, seconds: recording.seconds, activities: [activity, ...others], waits };
  }

  /** Those that ran. The host's are judged too, so they get all that is known of them. */
  private processes(): Activity[] {
    const { recording, counted, places } = this;
    const { paths, tallies, ownPid } = recording;
    const cgroupOf = taskCgroupReader(paths, 'bpf');
    const busy = new Map(
      findBusyProcesses(paths.procfs, recording.processesAtStart).map((each) => [each.task.pid, each]),
    );
    const lives = groupBy(
      counted.activities.filter(({ target, isIdle }) => target.task && target.scope === 'process' && !isIdle),
      ({ target }) => Number(target.labels.pid),
    );
    const isHost = recording.target.subject.scope === 'host';
    const judged = isHost
      ? [...tallies].filter(([, tally]) => tally.isWorking || tally.stat.state === 'D').map(([pid]) => pid)
      : [];
    return [...new Set([...busy.keys(), ...lives.keys(), ...judged])].flatMap((pid) => {
      const last = lives.get(pid)?.at(-1)?.target;
      const tally = judged.includes(pid) ? tallies.get(pid) : undefined;
      const task = busy.get(pid)?.task ?? last?.task ?? tally?.stat;
      if (!task || pid === ownPid) return [];
      const labels = { pid: `${pid}`, comm: task.comm };
      const parents = places.ofCgroup(last?.parents.cgroup ?? cgroupOf(pid));
      const target = {
        ...newTarget('process', labels, counted.startMs),
        task,
        parents,
        ending: last?.ending,
      };
      if (tally) return this.inFull(target, { isTarget: false, pids: new Set([pid]), tallies: [tally] });
      const deltas = countsOf(counted, lives.get(pid) ?? []) ?? { 'task-clock': busy.get(pid)?.seconds ?? 0 };
      return this.activityOf(target, deltas, this.whereabouts(busy.get(pid)?.cpus ?? [task.lastCpu]));
    });
  }

  private inFull(target: Target, part: TaskSet): Activity {
    const { recording, counted } = this;
    const { deltas, unknown, hasThreads } = amountsOf(recording, counted, part);
    const threads = part.tallies.flatMap((tally) => [...tally.threads.values()]);
    const leastNs = recording.seconds * 1e9 * LEAST_BUSY_SHARE;
    const busyThreads = Math.max(
      1,
      threads.filter(({ runNs, waitNs, pendingNs }) => runNs + waitNs + pendingNs > leastNs).length,
    );
    const seen = [...new Set(part.tallies.flatMap(({ cpus }) => [...cpus]))];
    const cpus = target.scope === 'host' || seen.length === 0 ? [...recording.last.cpuTimes.keys()] : seen;
    const throttling = recording.quotas.throttlingOf(part.tallies);
    const wait = deltas['cpu-wait'] ?? Number.NaN;
    const ownWait = Math.min(wait, this.ownWait(target, seen, wait - (throttling?.seconds ?? 0))) || 0;
    const isUserModeOnly = this.header.quantities.some(
      ({ canonical, userModeOnly }) => canonical === 'cycles' && userModeOnly,
    );
    const allowedCpus = new Set([...seen, ...part.tallies.flatMap((tally) => tally.allowedCpus)]).size;
    const details: Details = {
      ...this.whereabouts(seen),
      busyThreads,
      allowedCpus,
      isPinned: allowedCpus < this.header.cpus,
      pendingSeconds: sumOf(part.tallies, (tally) => tally.sum('pendingNs')) / 1e9,
      quotaFile: throttling?.file,
      ...(target.scope !== 'host' && recording.limits.hitBy([0, ...part.pids])),
      threads:
        hasThreads && target.scope !== 'host'
          ? part.tallies.flatMap((tally) => this.threadsOf(tally))
          : undefined,
      rounds: recording.sampler.rounds,
      children: part.isTarget ? recording.target.children?.() : undefined,
      missingPrograms: this.missingPrograms,
      unknown: {
        ...unknown,
        'cpu-throttled': NO_QUOTA_TREE,
        steal_ratio: NO_STEAL,
        rated_hertz: isUserModeOnly ? USER_CYCLES : NO_CPUFREQ,
      },
    };
    const ofFiles = { 'cpu-wait': wait - ownWait, 'cpu-throttled': throttling?.seconds ?? Number.NaN };
    const activity = this.activityOf(target, { ...deltas, ...ofFiles }, details);
    const hertz = isUserModeOnly ? Number.NaN : ratedHertzOf(recording.paths.sysfs, cpus);
    // The wait behind us is taken out of the span too, or it would pass for sleep.
    const lost = target.scope === 'host' ? 0 : Math.min(ownWait / busyThreads, recording.seconds / 2);
    const gauges = [...Array.from(activity.gauges), stealRatioOn(recording, cpus), hertz];
    return { ...activity, gauges, seconds: recording.seconds - lost };
  }

  /** `schedstat` tells for how long a thread was off the CPU, and the samples share that time out. */
  private threadsOf({ stat: { pid }, threads }: ProcessTally): ThreadDetails[] {
    return Array.from(threads, ([tid, { comm, firstMs, lastMs, runNs, waitNs, pendingNs }]) => {
      const { blocks, runnableIn = [] } = this.recording.sampler.byThread.get(tid) ?? {};
      const [running, waiting, samples] = [
        runNs / 1e9,
        (waitNs + pendingNs) / 1e9,
        [...(blocks?.values() ?? [])],
      ];
      const seconds = Math.max(running + waiting, (lastMs - firstMs) / 1000);
      // A thread that was seldom sampled may have slept for all that time somewhere else.
      const perSample =
        (seconds - running - waiting) /
        Math.max(secondsIn(samples), running + waiting > 0 ? LEAST_SAMPLES : 1);
      return {
        pid,
        tid,
        comm,
        seconds,
        running,
        waiting,
        runnableIn,
        blocks: samples.map((block) => ({ ...block, seconds: block.seconds * perSample })),
      };
    });
  }

  /** Without samples, our CPU time on its CPUs bounds the wait behind us, and so does the wait that no quota explains. */
  private ownWait(target: Target, cpus: readonly number[], unthrottled: number): number {
    const { ownPid, tallies } = this.recording;
    const isOwn = (party: Labels | undefined): boolean => Number(party?.pid) === ownPid;
    const waits = waitsOf(this.counted, target)?.filter(
      ({ waiter, holder }) => isOwn(holder) && !isOwn(waiter),
    );
    if (waits) return sumOf(waits, ({ seconds }) => seconds);
    const own = tallies.get(ownPid);
    return cpus.some((cpu) => own?.cpus.has(cpu))
      ? Math.min((own?.sum('runNs') ?? 0) / 1e9, Math.max(0, unthrottled))
      : 0;
  }

  private whereabouts(cpus: readonly number[]): Pick<Details, 'cpus' | 'caches'> {
    const caches = cpus
      .map((id) => this.topology.cpu(id))
      .map(({ socket, caches }) => `${socket}/${caches.at(-1)?.id}`);
    return { cpus, caches };
  }

  private activityOf(target: Target, byName: Amounts['deltas'], details: Details): Activity {
    const deltas = this.header.quantities.map(({ canonical }) => byName[canonical] ?? Number.NaN);
    const gauges = this.evaluate({ target, deltas }, this.recording.seconds);
    return { target, deltas, gauges, coverage: Number.NaN, details };
  }
}

/** Its first activity is the target's. `pods` are the labels of the host's pods. */
export function windowOf(recording: Recording, pods: readonly Labels[], bpfRemedy?: string): Window {
  return new WatchedWindow(recording, new Places(pods), bpfRemedy).window();
}
