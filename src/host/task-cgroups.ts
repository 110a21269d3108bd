import { join } from 'node:path';
import { type CgroupHierarchy, findCgroupHierarchy, walkCgroups } from './cgroups.js';
import { readLines } from './files.js';
import { readMounts } from './mounts.js';
import type { HostPaths } from './paths.js';
import { readTaskCgroup } from './tasks.js';

/** A counted tree, or on cgroup v1 that of a controller. */
type Tree = Omit<CgroupHierarchy, 'controller'> & {
  readonly controller?: 'cpuacct' | 'cpu' | 'memory' | 'blkio';
};

/**
 * Where the root of our cgroup namespace is in the mounted tree, if it is below the top. The mount tells only how
 * deep that is, so it is found as the cgroup at that depth that has this process where /proc says.
 */
function namespaceRoot(procfs: string, { root, version, controller }: Tree): string | undefined {
  const mounted = readMounts(procfs).find(({ directory }) => directory === root)?.root ?? '/';
  if (!/^(?:\/\.\.)+$/.test(mounted)) return undefined;
  const depth = mounted.split('/').length;
  const own = readTaskCgroup(procfs, 'self', controller ?? version) ?? '/';
  return walkCgroups(root).find(
    ({ path }) =>
      path.split('/').length === depth &&
      readLines(join(root, path, own, 'cgroup.procs')).includes(`${process.pid}`),
  )?.path;
}

/** Gives a task's cgroup by its path in a mounted tree, or else as /proc has it. */
export function cgroupReaderIn(procfs: string, tree: Tree | undefined): (tid: number) => string | undefined {
  const base = tree && namespaceRoot(procfs, tree);
  return (tid) => {
    const path = readTaskCgroup(procfs, tid, tree?.controller ?? tree?.version ?? 2);
    return path && base ? join(base, `${path}/.`) : path;
  };
}

/** The same for the tree that an engine counts in. */
export function taskCgroupReader(
  paths: HostPaths,
  engine: 'perf' | 'bpf' = 'perf',
): (pid: number) => string | undefined {
  return cgroupReaderIn(paths.procfs, findCgroupHierarchy(paths, engine));
}
