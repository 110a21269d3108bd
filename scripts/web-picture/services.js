import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync, rmdirSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

export const SLICE = '/demo.slice';
/** The CPU of each. The first two contend, and the backup has a quota. */
export const SERVICES = { api: 0, encoder: 0, database: 1, backup: 1, cache: 1 };
const BACKUP_QUOTA_US = '25000';

/** Starts each service in a cgroup of its own, and gives the function that ends them and removes those. */
export async function startServices() {
  const mounts = readFileSync('/proc/mounts', 'utf8')
    .split('\n')
    .map((line) => line.split(' '));
  const unified = mounts.find(([, , type]) => type === 'cgroup2')?.[1];
  const cpuV1 = mounts.find(
    ([, , type, options]) => type === 'cgroup' && options?.split(',').includes('cpu'),
  )?.[1];
  if (!unified) throw new Error('no cgroup v2 tree is mounted');
  const slices = [unified, ...(cpuV1 ? [cpuV1] : [])].map((root) => root + SLICE);
  /** @type {string[]} */
  const made = [];
  /** @type {import('node:child_process').ChildProcess[]} */
  const children = [];
  // This fails for a cgroup that is already there, and so is not ours.
  const make = (/** @type {string} */ directory) => {
    mkdirSync(directory);
    made.push(directory);
  };

  async function stop() {
    await Promise.all(children.map((child) => child.kill('SIGKILL') && once(child, 'exit')));
    for (const directory of made.reverse()) rmdirSync(directory);
  }

  try {
    for (const slice of slices) make(slice);
    if (!cpuV1) writeFileSync(`${slices[0]}/cgroup.subtree_control`, '+cpu');
    for (const [name, cpu] of Object.entries(SERVICES)) {
      const script = fileURLToPath(new URL('service.js', import.meta.url));
      const child = spawn('taskset', ['-c', `${cpu}`, process.execPath, script, name], {
        stdio: ['pipe', 1, 2],
      });
      children.push(child);
      for (const slice of slices) {
        make(`${slice}/${name}.service`);
        writeFileSync(`${slice}/${name}.service/cgroup.procs`, `${child.pid}`);
      }
    }
    writeFileSync(
      `${slices.at(-1)}/backup.service/${cpuV1 ? 'cpu.cfs_quota_us' : 'cpu.max'}`,
      BACKUP_QUOTA_US,
    );
  } catch (error) {
    await stop();
    throw error;
  }
  return stop;
}
