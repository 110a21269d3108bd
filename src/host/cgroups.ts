import { existsSync, readdirSync, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { type CpuTimes, NS_PER_TICK } from './cpu-times.js';
import { listDirectory, readLines, readValue, valuesOf } from './files.js';
import { type Mount, readMounts } from './mounts.js';
import { decodeName } from './names.js';
import type { HostPaths } from './paths.js';

export interface CgroupHierarchy {
  readonly root: string;
  readonly version: 1 | 2;
  /** The controller of a v1 tree that is not perf_event's. */
  readonly controller?: 'cpuacct';
}

export interface CgroupPaths extends HostPaths {
  /** Whether the bpf engine takes the cpuacct tree of cgroup v1 before any other. */
  readonly prefersCpuacct?: boolean;
}

export interface OtherTree {
  readonly root: string;
  /** Whether the bpf engine could count in it. */
  readonly isCountable: boolean;
}

export interface Cgroup {
  /** From the root of the tree, as text: `/system.slice/cron.service`. */
  readonly path: string;
  /** What to open; bytes when the path is not ASCII. */
  readonly directory: Buffer | string;
  /** The inode, which a new cgroup of the same name does not share. On v2 it is the kernel's cgroup id. */
  readonly id: number;
}

const CPUACCT_TREES = ['cpuacct', 'cpu,cpuacct', 'cpuacct,cpu'];
/** Slurm tracks a job in the first, and binds it to CPUs in the second, even if it does no accounting. */
const TRACKING_CONTROLLERS = ['freezer', 'cpuset'];

function mountedHierarchy({ directory: root, type, options }: Mount): CgroupHierarchy[] {
  if (type === 'cgroup2') return [{ root, version: 2 }];
  if (type !== 'cgroup') return [];
  if (options.includes('perf_event')) return [{ root, version: 1 }];
  return options.includes('cpuacct') ? [{ root, version: 1, controller: 'cpuacct' }] : [];
}

/** A container sees its own subtree beside the host's tree: the host's comes first. */
function mountedHierarchies(mounts: readonly Mount[], sysfs: string): CgroupHierarchy[] {
  const underSysfs = (mount: Mount): number => Number(mount.directory.startsWith(`${resolve(sysfs)}/`));
  const depth = (mount: Mount): number =>
    mount.root.split('/').reduce((sum, part) => sum + (part === '..' ? -1 : Number(part !== '')), 0);
  return mounts
    .toSorted((a, b) => depth(a) - depth(b) || underSysfs(b) - underSysfs(a))
    .flatMap(mountedHierarchy);
}

/** The tree at `directory`, or else the trees right under it. */
function hierarchiesAt(directory: string, mounts: readonly Mount[]): CgroupHierarchy[] {
  const treeAt = (root: string): CgroupHierarchy[] => {
    const mount = mounts.find((each) => each.directory === root);
    if (mount?.type.startsWith('cgroup')) return mountedHierarchy(mount);
    if (existsSync(`${root}/cgroup.controllers`)) return [{ root, version: 2 }];
    return existsSync(`${root}/tasks`) ? [{ root, version: 1 }] : [];
  };
  const itself = treeAt(directory);
  if (itself.length > 0) return itself;
  const mounted = mounts.filter((mount) => dirname(mount.directory) === directory).flatMap(mountedHierarchy);
  return [...mounted, ...treeAt(`${directory}/perf_event`), ...treeAt(`${directory}/unified`)];
}

/** The v2 tree holds the controller unless it is disabled, or a v1 tree took it, mounted here or not. */
function unifiedTreeHasPerfEvent(procfs: string): boolean {
  const [v1Tree = '0', , enabled = '1'] = valuesOf(readLines(`${procfs}/cgroups`).join('\n'), 'perf_event');
  return v1Tree === '0' && enabled === '1';
}

/** Whether the tree has a cgroup below its root. */
export function isPopulated({ root }: CgroupHierarchy): boolean {
  return listChildren(root).length > 0;
}

function countableTrees({ sysfs, cgroupfs }: HostPaths, mounts: readonly Mount[]): CgroupHierarchy[] {
  return cgroupfs === undefined
    ? mountedHierarchies(mounts, sysfs)
    : hierarchiesAt(resolve(cgroupfs), mounts);
}

/**
 * The tree that an engine counts in. perf_event_open takes only the tree of the perf_event controller, which
 * systemd leaves empty on cgroup v1. The bpf engine then takes the unified tree, or else that of cpuacct.
 */
export function findCgroupHierarchy(
  paths: CgroupPaths,
  engine: 'perf' | 'bpf' = 'perf',
): CgroupHierarchy | undefined {
  const { procfs, prefersCpuacct } = paths;
  const trees = countableTrees(paths, readMounts(procfs));
  const cpuacct = trees.find(({ controller }) => controller === 'cpuacct');
  if (engine === 'bpf' && prefersCpuacct && cpuacct) return cpuacct;
  const perfEvent = trees.find(({ version, controller }) => version === 1 && !controller);
  const unified = trees.find(({ version }) => version === 2);
  if (!perfEvent && unified && unifiedTreeHasPerfEvent(procfs)) return unified;
  if (engine === 'perf') return perfEvent;
  const candidates = [perfEvent, unified, cpuacct].filter((tree) => tree !== undefined);
  return candidates.find(isPopulated) ?? candidates[0];
}

/** The trees beside the counted one in which a workload may be, those that can be counted first. */
export function findOtherTrees(paths: HostPaths, counted: CgroupHierarchy | undefined): OtherTree[] {
  if (!counted) return [];
  const mounts = readMounts(paths.procfs);
  const countable = countableTrees(paths, mounts).map(({ root }) => root);
  // A path that names one tree is the user's choice.
  const isChosen = paths.cgroupfs !== undefined && resolve(paths.cgroupfs) === counted.root;
  const tracking = mounts
    .filter(
      ({ type, options }) => type === 'cgroup' && TRACKING_CONTROLLERS.some((name) => options.includes(name)),
    )
    .map(({ directory }) => directory);
  return [...new Set(isChosen ? [] : [...countable, ...tracking])]
    .filter((root) => root !== counted.root && dirname(root) === dirname(counted.root))
    .map((root) => ({ root, isCountable: countable.includes(root) }));
}

/** The root of the tree that has a controller: the counted one, or on cgroup v1 and hybrid hosts one beside it. */
export function findTreeWith(
  { root }: Pick<CgroupHierarchy, 'root'>,
  hasController: (root: string) => boolean,
): string | undefined {
  const parent = dirname(root);
  return [root, ...listDirectory(parent).map((name) => `${parent}/${name}`)].find(hasController);
}

/** The root's path is empty, or a slash. */
export function isAtOrBelow(path: string, ancestor: string): boolean {
  return ancestor === '/' || `${path}/`.startsWith(`${ancestor}/`);
}

export function joinPath(directory: Buffer | string, rest: Buffer | string): Buffer | string {
  return typeof directory === 'string' && typeof rest === 'string'
    ? directory + rest
    : Buffer.concat([Buffer.from(directory), Buffer.from(rest)]);
}

/** Latin-1 carries any byte, and is cheaper than a Buffer for each of a cgroup's files. */
export function listChildren(directory: Buffer | string): string[] {
  try {
    return readdirSync(directory, { encoding: 'latin1', withFileTypes: true })
      .filter((entry) => entry.isDirectory())
      .map(({ name }) => name);
  } catch {
    return [];
  }
}

/** Where a child is, given the bytes of its name as Latin-1. */
export function childOf(parent: Omit<Cgroup, 'id'>, latin1Name: string): Omit<Cgroup, 'id'> {
  const name = /[\x80-\xff]/.test(latin1Name) ? Buffer.from(`/${latin1Name}`, 'latin1') : `/${latin1Name}`;
  return {
    path: parent.path + (typeof name === 'string' ? name : decodeName(name)),
    directory: joinPath(parent.directory, name),
  };
}

export function inspect(directory: Buffer | string): { ino: number; nlink: number } | undefined {
  try {
    // Making an error costs several times as much as the system call.
    return statSync(directory, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

/** Needs no descriptor, so it tells a cgroup that was removed from one that a walk could not reach. */
export function cgroupExists({ directory, id }: Cgroup): boolean {
  return inspect(directory)?.ino === id;
}

/** Its path is empty. */
export function rootCgroup(root: string): Cgroup | undefined {
  const stats = inspect(root);
  return stats && { path: '', directory: root, id: stats.ino };
}

/** Every cgroup below the root, parents before their children. */
export function walkCgroups(root: string): Cgroup[] {
  const cgroups: Cgroup[] = [];
  const parents: Omit<Cgroup, 'id'>[] = [{ path: '', directory: root }];
  for (const parent of parents) {
    for (const name of listChildren(parent.directory)) {
      const child = childOf(parent, name);
      const stats = inspect(child.directory);
      if (!stats) continue;
      const cgroup = { ...child, id: stats.ino };
      cgroups.push(cgroup);
      // A directory has two links and one for each subdirectory, so leaves need no listing.
      if (stats.nlink !== 2) parents.push(cgroup);
    }
  }
  return cgroups;
}

/** Whether a process is in the cgroup or below it. On v1 only those of our pid namespace show. */
export function hasProcesses(directory: Buffer | string): boolean {
  return (
    Boolean(readValue(joinPath(directory, '/cgroup.procs'))) ||
    listChildren(directory).some((name) => hasProcesses(childOf({ path: '', directory }, name).directory))
  );
}

function readTimes(
  file: Buffer | string,
  userKey: string,
  systemKey: string,
  unitNs: number,
): CpuTimes | undefined {
  const text = readValue(file) ?? '';
  const userNs = Number(valuesOf(text, userKey)[0]) * unitNs;
  const systemNs = Number(valuesOf(text, systemKey)[0]) * unitNs;
  return Number.isNaN(userNs + systemNs) ? undefined : { userNs, systemNs };
}

/** With its descendants. On v1 the times are those of the cgroup with the same path in the cpuacct tree. */
export function readCgroupCpuTimes(
  { root, version }: CgroupHierarchy,
  { directory }: Pick<Cgroup, 'directory'>,
): CpuTimes | undefined {
  if (version === 2) return readTimes(joinPath(directory, '/cpu.stat'), 'user_usec ', 'system_usec ', 1000);
  const file = joinPath(Buffer.from(directory).subarray(Buffer.byteLength(root)), '/cpuacct.stat');
  // The two controllers may also share one tree.
  for (const tree of [...CPUACCT_TREES.map((name) => `${dirname(root)}/${name}`), root]) {
    const times = readTimes(joinPath(tree, file), 'user ', 'system ', NS_PER_TICK);
    if (times) return times;
  }
  return undefined;
}

/** The CPU time of a cgroup's whole life. Where no tree keeps that, it is 1 for a cgroup with tasks, and else 0. */
export function readCgroupUsage(hierarchy: CgroupHierarchy, cgroup: Cgroup): number {
  const times = readCgroupCpuTimes(hierarchy, cgroup);
  return times
    ? times.userNs + times.systemNs
    : Number(Boolean(readValue(joinPath(cgroup.directory, '/tasks'))));
}
