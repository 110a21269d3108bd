import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, rmdirSync } from 'node:fs';
import { findCgroupHierarchy } from '../src/host/cgroups.js';
import { DEFAULT_PATHS } from '../src/host/paths.js';
import { withProcess } from './processes.js';

export const LOAD_BINARY = 'build/bench-load';

export const TASK_NAME = 'hwc-load';
export const CGROUPS = 200;
export const TASKS = 2000;

const ROUND_TRIPS = 20_000;

export interface Load {
  /** From the root of the tree, without the leading slash, as perf wants them. */
  readonly cgroups: readonly string[];
  readonly cgroupPattern: string;
  readonly pids: readonly string[];
  /** Nanoseconds for one context switch between the first two cgroups. */
  timeSwitches(): number;
}

export function buildLoad(): void {
  execFileSync('g++', ['-O2', '-Wall', '-Werror', '-static', 'bench/load.cc', '-o', LOAD_BINARY], {
    stdio: 'inherit',
  });
}

/** The cgroups are named like systemd's, so that the default selection exports them. */
export async function withLoad<Result>(
  cgroupCount: number,
  taskCount: number,
  use: (load: Load) => Promise<Result>,
): Promise<Result> {
  const root = findCgroupHierarchy(DEFAULT_PATHS)?.root;
  if (!root) throw new Error('no cgroup tree has the perf_event controller');
  const parent = `hwc-bench-${randomBytes(4).toString('hex')}.slice`;
  const cgroups = Array.from({ length: cgroupCount }, (_, index) => `${parent}/job${index}.service`);
  const directories = [parent, ...cgroups].map((path) => `${root}/${path}`);
  for (const directory of directories) mkdirSync(directory);
  const timeSwitches = (): number =>
    Number(execFileSync(LOAD_BINARY, ['switches', ...directories.slice(1, 3), `${ROUND_TRIPS}`]));
  try {
    return await withProcess(
      [LOAD_BINARY, 'tasks', `${root}/${parent}`, `${cgroupCount}`, `${taskCount}`],
      async (tasks) => {
        const [, pids = ''] = await tasks.printed(/^([\d ]*)\n/);
        try {
          return await use({
            cgroups,
            cgroupPattern: `^/${parent}/`,
            pids: pids.trim().split(' '),
            timeSwitches,
          });
        } finally {
          // It reaps its tasks, so that their cgroups can be removed.
          tasks.child.stdin?.end();
          if (tasks.child.signalCode === null) await once(tasks.child, 'exit');
        }
      },
    );
  } finally {
    for (const directory of directories.reverse()) rmdirSync(directory);
  }
}

/** Our flags for a series for each of the load's cgroups. */
export function everyCgroup({ cgroupPattern }: Load): string[] {
  return ['--scope', 'cgroup', '--cgroup.match', cgroupPattern, '--cgroup.max', '10000'];
}

/** Our flags for a series for each of the load's processes. */
export const EVERY_TASK = [
  '--scope',
  'process',
  '--process.match',
  `^${TASK_NAME}$`,
  '--process.max',
  '50000',
];
