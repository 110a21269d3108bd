import type { Labels, Wait } from '../../analysis/window.js';
import type { SampledWait, WaitParty } from '../../engine/reading.js';
import type { Snapshot } from '../../sampler/snapshot.js';
import { jobIdOf } from '../../series/scopes/job.js';
import { remember } from '../../support/memo.js';
import { residenceOf } from '../../workloads/cgroup-layout.js';
import { containerLabels } from '../../workloads/pod.js';

const POD_LABELS = ['namespace', 'pod', 'workload', 'workload_kind'];

/** The labels of each pod by its UID, from `hwc_pod_info`. */
export function podsOf({ workloadMetrics }: Snapshot): Labels[] {
  const samples = workloadMetrics.find(({ name }) => name === 'hwc_pod_info')?.samples ?? [];
  return samples.map(({ labels }) => labels);
}

/** Tells what a cgroup lies in, under one list of pods. Equal places are one object, since history keeps them. */
export class Places {
  private readonly byUid: ReadonlyMap<string | undefined, Labels>;
  private readonly known = new Map<string, Labels>();
  /** Pids come and go, so a party is known only while some window holds it. */
  private readonly parties = new Map<number, WeakRef<Labels>>();
  private readonly unheld = new FinalizationRegistry<number>((pid) => {
    if (!this.parties.get(pid)?.deref()) this.parties.delete(pid);
  });

  constructor(readonly pods: readonly Labels[] = []) {
    this.byUid = new Map(pods.map((pod) => [pod.pod_uid, pod]));
  }

  ofPod(uid: string | undefined): Labels {
    const pod = uid === undefined ? undefined : this.byUid.get(uid);
    return Object.fromEntries(
      Object.entries(pod ?? {}).filter(([name, value]) => value && POD_LABELS.includes(name)),
    );
  }

  ofCgroup(cgroup: string | undefined): Labels {
    if (cgroup === undefined) return {};
    const known = this.known.get(cgroup);
    if (known) return known;
    const residence = residenceOf(cgroup);
    const { pod_uid, container_id } = containerLabels(residence, undefined);
    const ids = Object.entries({ pod_uid, container_id, job_id: jobIdOf(cgroup) }).filter(([, id]) => id);
    return remember(this.known, cgroup, {
      cgroup,
      ...Object.fromEntries(ids),
      ...this.ofPod(pod_uid),
    } as Labels);
  }

  /** What a task lies in. Most tasks share these. */
  ofTask(cgroup: string | undefined, uid: string | undefined, user: string | undefined): Labels {
    if (uid === undefined) return this.ofCgroup(cgroup);
    const key = `${cgroup}\0${uid}\0${user}`;
    return (
      this.known.get(key) ?? remember(this.known, key, { uid, user: user ?? uid, ...this.ofCgroup(cgroup) })
    );
  }

  ofWaits(waits: readonly SampledWait[]): Wait[] {
    // A party is in many waits, and following a weak reference is slow.
    const held = new Map<number, Labels>();
    const labelsOf = ({ pid, comm, cgroup }: WaitParty): Labels => {
      if (pid === 0) return this.ofCgroup(cgroup);
      const known = held.get(pid) ?? this.parties.get(pid)?.deref();
      const party =
        known && known.comm === comm && known.cgroup === cgroup ? known : this.addParty(pid, comm, cgroup);
      held.set(pid, party);
      return party;
    };
    return waits.map(({ waiter, holder, ns }) => ({
      waiter: labelsOf(waiter),
      holder: holder && labelsOf(holder),
      seconds: ns / 1e9,
    }));
  }

  private addParty(pid: number, comm: string | undefined, cgroup: string | undefined): Labels {
    const party = { pid: `${pid}`, ...(comm !== undefined && { comm }), ...this.ofCgroup(cgroup) };
    this.parties.set(pid, new WeakRef(party));
    this.unheld.register(party, pid);
    return party;
  }
}
