import { randomBytes } from 'node:crypto';
import { onTestFinished } from 'vitest';
import { type Machine, shell } from '../../support/machine.js';

const PREFIX = `/hwc-test-${randomBytes(4).toString('hex')}`;
let parents = 0;

/** A pattern for the paths of all that `createCgroups` makes, and of nothing else. */
export const TEST_CGROUPS = `^${PREFIX}-\\d+/`;

/** A v1 mount of the controller takes it away from v2. */
async function perfEventHierarchy(machine: Machine) {
  const mounts = (await shell(machine, 'cat /proc/mounts')).split('\n').map((line) => line.split(' '));
  const mount =
    mounts.find(([, , type, options]) => type === 'cgroup' && options.split(',').includes('perf_event')) ??
    mounts.find(([, , type]) => type === 'cgroup2');
  if (!mount) throw new Error('no cgroup hierarchy has the perf_event controller');
  return mount[1];
}

/** Arguments can carry only text, so a name goes as a format for printf. */
const asFormat = (name: string | Uint8Array) =>
  Array.from(Buffer.from(name), (byte) => `\\${byte.toString(8).padStart(3, '0')}`).join('');

/**
 * Cgroups under a parent of the current test's own, all removed when it ends.
 * Call it before starting their processes: clean-ups run in reverse order.
 */
export async function createCgroups(machine: Machine, names: (string | Uint8Array)[] = []) {
  const parent = `${PREFIX}-${++parents}`;
  const directory = (await perfEventHierarchy(machine)) + parent;
  await shell(machine, 'mkdir "$1"', directory);
  onTestFinished(async () => {
    await shell(machine, 'find "$1" -depth -type d -exec rmdir {} +', directory);
  });

  // A process for each of thousands of names would take seconds.
  const forAll = (command: string, some: (string | Uint8Array)[]) =>
    shell(
      machine,
      `cd "$1"; shift; for name; do printf "./$name\\000"; done | xargs -0r ${command}`,
      directory,
      ...some.map(asFormat),
    );
  const cgroups = {
    /** As in the `cgroup` label. */
    path: (name: string) => `${parent}/${name}`,
    directory: (name: string) => `${directory}/${name}`,
    create: (...some: (string | Uint8Array)[]) => forAll('mkdir -p', some),
    remove: (...some: string[]) => forAll('rmdir', some),
    adopt: (name: string | Uint8Array, pid: number) =>
      shell(machine, 'echo $3 > "$1/$(printf "$2")/cgroup.procs"', directory, asFormat(name), pid),
  };
  if (names.length > 0) await cgroups.create(...names);
  return cgroups;
}

/** Puts the cpu controller on one of `createCgroups`' cgroups and those above it. On v1 it is in a tree of its own. */
export async function withCpuController(machine: Machine, path: string) {
  const mounts = (await shell(machine, 'cat /proc/mounts')).split('\n').map((line) => line.split(' '));
  const v1 = mounts.find(
    ([, , type, options]) => type === 'cgroup' && options.split(',').includes('cpu'),
  )?.[1];
  const root = v1 ?? (await perfEventHierarchy(machine));
  const names = path.split('/').slice(1);
  if (v1) {
    await shell(machine, 'mkdir -p "$1"', root + path);
    onTestFinished(async () => {
      await shell(
        machine,
        '[ ! -d "$1" ] || find "$1" -depth -type d -exec rmdir {} +',
        `${root}/${names[0]}`,
      );
    });
  } else {
    const enable = 'grep -qw cpu cgroup.subtree_control || echo +cpu > cgroup.subtree_control';
    await shell(machine, `cd "$1"; shift; for name; do ${enable}; cd "$name"; done`, root, ...names);
  }
  const inside = (script: string) => shell(machine, `cd "$1"; ${script}`, root + path);
  return {
    /** For each period of 100 ms. */
    limit: (ms: number) => inside(`echo ${ms * 1000} > ${v1 ? 'cpu.cfs_quota_us' : 'cpu.max'}`),
    unlimit: () => inside(v1 ? 'echo -1 > cpu.cfs_quota_us' : 'echo max > cpu.max'),
    /** As a multiple of the default weight. */
    weigh: (times: number) =>
      inside(v1 ? `echo ${1024 * times} > cpu.shares` : `echo ${100 * times} > cpu.weight`),
    takeOnlyIdleTime: () => inside('echo 1 > cpu.idle'),
    directory: root + path,
    /** Gives the test's cgroups the greatest weight, so that other work gets next to none of a CPU that they want. */
    outweighTheHost: () =>
      shell(
        machine,
        `cd "$1"; echo ${v1 ? '262144 > cpu.shares' : '10000 > cpu.weight'}`,
        `${root}/${names[0]}`,
      ),
    adopt: (pid: number) => inside(`echo ${pid} > cgroup.procs`),
    adoptThread: (tid: number) =>
      inside(v1 ? `echo ${tid} > tasks` : `echo threaded > cgroup.type; echo ${tid} > cgroup.threads`),
    periods: async () =>
      (await inside('cat cpu.stat')).match(/(?<=^nr_(periods|throttled) )\d+/gm).map(Number),
    /** Undefined on a kernel without the file. */
    async throttledSeconds(file = 'cpu.stat') {
      const [, unit, count] =
        /^throttled_(usec|time) (\d+)/m.exec(await inside(`[ ! -e ${file} ] || cat ${file}`)) ?? [];
      return count && Number(count) / (unit === 'usec' ? 1e6 : 1e9);
    },
  };
}
