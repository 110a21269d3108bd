import type { SampledWait } from '../engine/reading.js';
import type { Party, Reason } from '../findings/activity.js';
import { taskCgroupReader } from '../host/task-cgroups.js';
import { Topology } from '../host/topology.js';
import { groupBy } from '../support/group-by.js';
import { residenceOf } from '../workloads/cgroup-layout.js';
import { increasesOf, type SeriesIncrease } from './measure/counters.js';
import type { Recording } from './measure/recording.js';
import { type BusyProcess, findBusyProcesses } from './measure/suspects.js';

/** A finished recording, with what the analysis of each subject shares. */
export interface Observations {
  readonly recording: Recording;
  /** The engine's counts by pid. A process that changed its name has several. */
  readonly processes: ReadonlyMap<string, readonly SeriesIncrease[]>;
  /** The engine's counts for a cgroup or the host, if it has them. */
  readonly whole: SeriesIncrease | undefined;
  readonly waits: readonly SampledWait[] | undefined;
  readonly busy: readonly BusyProcess[];
  readonly topology: Topology;
  /** Why the engine says nothing of neighbours. */
  readonly noNeighbours: Reason;
  /** A process, or with a pid of 0 a cgroup. */
  party(pid: number, cgroup?: string): Party;
}

export function observe(
  recording: Recording,
  pods: ReadonlyMap<string, string>,
  bpfRemedy?: string,
): Observations {
  const { first, last, target, paths, processesAtStart } = recording;
  const rises = increasesOf(first.snapshot, last.snapshot, 'process').filter(({ labels }) => labels.pid);
  const processes = groupBy(rises, ({ labels }) => labels.pid ?? '');
  const busy = findBusyProcesses(paths.procfs, processesAtStart);
  const cgroupOf = taskCgroupReader(paths, 'bpf');
  return {
    recording,
    processes,
    whole: increasesOf(first.snapshot, last.snapshot, target.cgroup ? 'cgroup' : 'host')[0],
    waits: recording.waits,
    busy,
    topology: new Topology(paths.sysfs),
    noNeighbours: {
      cause: "it takes the bpf engine's samples, and /proc gives only suspects",
      remedy: bpfRemedy ?? (last.snapshot.engine === 'bpf' ? 'mount a cgroup tree' : 'use the bpf engine'),
    },
    party(pid, cgroup = pid ? cgroupOf(pid) : undefined): Party {
      const comm =
        processes.get(`${pid}`)?.at(-1)?.labels.comm ?? busy.find((each) => each.pid === pid)?.comm;
      const pod = cgroup === undefined ? undefined : pods.get(residenceOf(cgroup).podUid ?? '');
      return { comm, pid: pid || undefined, cgroup, pod };
    },
  };
}
