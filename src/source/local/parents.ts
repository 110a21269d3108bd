import type { Labels, Target } from '../../analysis/window.js';
import type { TaskMetadata } from '../../engine/reading.js';
import type { EngineName } from '../../engine/status.js';
import { hostUserNames } from '../../host/host-users.js';
import type { HostPaths } from '../../host/paths.js';
import { taskCgroupReader } from '../../host/task-cgroups.js';
import { readTaskUid } from '../../host/tasks.js';
import { once } from '../../support/memo.js';
import { Places } from './places.js';

/** Reading a task's parents from /proc blocks the event loop. Tasks beyond so many wait for a later window. */
const MOST_PROC_READS = 512;

/** A target, and what its parents were made from. */
export interface Placed {
  readonly target: Target;
  metadata: TaskMetadata | undefined;
  places: Places | undefined;
}

/** Keeps the parents of targets current, as tasks move and pods get their names. */
export class Parents {
  places = new Places();
  private readonly cgroupReader = once(() => taskCgroupReader(this.paths, this.engine));
  private readonly userName: (uid: number) => string | undefined;
  private procReadsLeft = 0;

  /** Unless `readsProc`, a task has only the parents that the engine tells. */
  constructor(
    private readonly paths: HostPaths,
    private readonly engine: EngineName,
    private readonly readsProc: boolean,
  ) {
    this.userName = hostUserNames(paths.procfs);
  }

  beginWindow(pods: readonly Labels[]): void {
    const known = this.places.pods;
    if (pods.length !== known.length || pods.some((pod, at) => pod !== known[at]))
      this.places = new Places(pods);
    this.procReadsLeft = MOST_PROC_READS;
  }

  /** Whether a target that did not run needs no `update` in this window. */
  isSettled({ places }: Placed): boolean {
    return places ? places === this.places : this.procReadsLeft <= 0;
  }

  update(placed: Placed, metadata: TaskMetadata | undefined): void {
    const { places, paths } = this;
    if (placed.places === places && placed.metadata === metadata) return;
    const { target } = placed;
    const { task, labels, parents } = target;
    const readsProc = task && this.readsProc && !metadata && !placed.places;
    if (readsProc && this.procReadsLeft-- <= 0) return;
    const cgroup = metadata?.cgroup ?? (readsProc ? this.cgroupReader()(task.pid) : parents.cgroup);
    const uid = metadata?.uid ?? (readsProc ? readTaskUid(paths.procfs, task.pid) : parents.uid);
    const user = uid === undefined ? undefined : this.userName(Number(uid));
    target.parents = task ? places.ofTask(cgroup, uid?.toString(), user) : places.ofPod(labels.pod_uid);
    placed.places = places;
    placed.metadata = metadata;
  }
}
