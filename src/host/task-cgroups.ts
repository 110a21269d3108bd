import { join } from 'node:path';
import { type CgroupHierarchy, findCgroupHierarchy, walkCgroups } from './cgroups.js';
import { readLines } from './files.js';
import { readMounts } from './mounts.js';
import type { HostPaths } from './paths.js';
import { readTaskCgroup } from './tasks.js';

/**
 * Where the root of our cgroup namespace is in the mounted tree, if it is below the top. The mount tells only how
 * deep that is, so it is found as the cgroup at that depth that has this process where /proc says.
 */
function namespaceRoot(procfs: string, { root, version, controller }: CgroupHierarchy): string | undefined {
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

/** Gives a process's cgroup by its path in the tree that the engine counts in, or else as /proc has it. */
export function taskCgroupReader(
  paths: HostPaths,
  engine: 'perf' | 'bpf' = 'perf',
): (pid: number) => string | undefined {
  const hierarchy = findCgroupHierarchy(paths, engine);
  const base = hierarchy && namespaceRoot(paths.procfs, hierarchy);
  return (pid) => {
    const path = readTaskCgroup(paths.procfs, pid, hierarchy?.controller ?? hierarchy?.version ?? 2);
    return path && base ? join(base, `${path}/.`) : path;
  };
}
