import { NO_QUOTA_TREE } from '../engine/probe/unknown-times.js';
import type { Activity, Reason } from '../findings/activity.js';
import { missEventOf } from '../findings/quantities.js';
import { readInteger } from '../host/files.js';
import { amountsOf, sumOf, type TaskSet } from './amounts.js';
import type { Recording } from './measure/recording.js';
import { cacheUsersOf, cpusOf, neighboursOf } from './neighbours.js';
import type { Observations } from './observations.js';

/** A thread that was runnable for less of the span is not counted among those that compete. */
const LEAST_BUSY_SHARE = 0.05;

const NO_STEAL: Reason = { cause: '/proc/stat does not give it', remedy: '' };
const NO_CPUFREQ: Reason = { cause: "cpufreq does not give the CPU's rated clock", remedy: '' };
const USER_CYCLES: Reason = {
  cause: 'cycles in the kernel are not counted',
  remedy: 'run as root or with CAP_PERFMON',
};

/** On these CPUs, or on all if there are none. */
function stealRatioOn({ first, last }: Recording, cpus: ReadonlySet<number>): number {
  const shared = [...last.cpuTimes.keys()].filter(
    (cpu) => first.cpuTimes.has(cpu) && (cpus.size === 0 || cpus.has(cpu)),
  );
  const rise = (time: 'stealNs' | 'userNs' | 'systemNs'): number =>
    sumOf(shared, (cpu) => (last.cpuTimes.get(cpu)?.[time] ?? 0) - (first.cpuTimes.get(cpu)?.[time] ?? 0));
  const wantedNs = rise('userNs') + rise('systemNs') + rise('stealNs');
  return shared.length === 0 ? Number.NaN : rise('stealNs') / Math.max(1, wantedNs);
}

/** The lowest base clock among these CPUs, or where cpufreq gives none, their highest clock. */
function ratedHertzOf(sysfs: string, cpus: Iterable<number>): number {
  const kilohertz = Array.from(cpus, (cpu) => {
    const folder = `${sysfs}/devices/system/cpu/cpu${cpu}/cpufreq`;
    return readInteger(`${folder}/base_frequency`) ?? readInteger(`${folder}/cpuinfo_max_freq`) ?? Number.NaN;
  });
  return Math.min(...kilohertz) * 1000;
}

/** What a part did, without the load of `why` and the wait behind it. */
export function activityOfTasks(observations: Observations, part: TaskSet): Activity {
  const { recording } = observations;
  const { plan, statuses } = recording.last.snapshot;
  const { measured, reasons } = amountsOf(observations, part);
  const busyThreads = part.tallies
    .flatMap(({ threads }) => [...threads.values()])
    .filter(
      ({ runNs, waitNs, pendingNs }) =>
        runNs + waitNs + pendingNs > recording.seconds * 1e9 * LEAST_BUSY_SHARE,
    );
  const threads = Math.max(1, busyThreads.length);
  const { holders, ownSeconds, queuedSeconds } = neighboursOf(observations, part, threads);
  const throttling = recording.quotas.throttlingOf(part.tallies);
  // Our CPU time only bounds the wait behind us, and throttled time is no part of that wait.
  const heldSeconds = queuedSeconds === undefined ? (throttling?.seconds ?? 0) : 0;
  const ownWait = Math.min(Math.max(0, (measured.waitSeconds ?? 0) - heldSeconds), ownSeconds) || 0;
  const waitSeconds = (measured.waitSeconds ?? Number.NaN) - ownWait;
  const cycles = statuses[plan.cycles ?? -1];
  const isUserModeOnly = cycles?.available && cycles.userModeOnly;
  const isHost = part.subject.scope === 'host';
  const cpus = isHost || cpusOf(part).size === 0 ? new Set(recording.last.cpuTimes.keys()) : cpusOf(part);
  return {
    subject: part.subject,
    // The wait behind us is taken out of the span too, or it would pass for sleep.
    seconds: recording.seconds - (isHost ? 0 : Math.min(ownWait / threads, recording.seconds / 2)),
    cpus: isHost ? cpus.size : undefined,
    measured: {
      ...measured,
      waitSeconds,
      throttledSeconds: throttling?.seconds ?? Number.NaN,
      stealRatio: stealRatioOn(recording, cpus),
      ratedHertz: isUserModeOnly ? Number.NaN : ratedHertzOf(recording.paths.sysfs, cpus),
    },
    reasons: {
      ...reasons,
      throttledSeconds: { cause: NO_QUOTA_TREE.cause, remedy: NO_QUOTA_TREE.remedy },
      stealRatio: NO_STEAL,
      ratedHertz: isUserModeOnly ? USER_CYCLES : NO_CPUFREQ,
    },
    holders,
    throttledWaitSeconds: queuedSeconds === undefined ? undefined : Math.max(0, waitSeconds - queuedSeconds),
    threads,
    cacheUsers: cacheUsersOf(observations, part),
    missEvent: missEventOf(plan),
    quotaFile: throttling?.file,
  };
}
