import { findCgroupHierarchy, walkCgroups } from '../../host/cgroups.js';
import type { HostPaths } from '../../host/paths.js';
import { ofCgroups } from './cgroup-rules.js';
import { OTHER, type ScopeDefinition } from './definition.js';

// Where a machine runs several slurmd, the node's name is in the first of these folders.
const ON_CGROUP_V1 = /\/slurm(?:_[^/]+)?\/uid_\d+\/job_(\d+)$/;
// From Slurm 26.05 on, the folder is by default named for the job's SLUID: an s and 13 digits of base 32.
const ON_CGROUP_V2 = /\/(?:[^/]+_)?slurmstepd\.scope\/(?:job_(\d+)|(s[0-9A-Z]{13}))$/;

/** Slurm takes cgroup v1 on a hybrid host. A scope of its v2 plugin in the usual tree shows an exception. */
export function areJobsInCpuacct(paths: HostPaths): boolean {
  const usual = findCgroupHierarchy(paths, 'bpf');
  const cpuacct = findCgroupHierarchy({ ...paths, prefersCpuacct: true }, 'bpf');
  if (!usual || usual.root === cpuacct?.root) return false;
  return !walkCgroups(usual.root).some(({ path }) => path.endsWith('slurmstepd.scope'));
}

function jobAt(path: string): string | undefined {
  const [, number, sluid] = ON_CGROUP_V2.exec(path) ?? ON_CGROUP_V1.exec(path) ?? [];
  return number ?? sluid;
}

/** The job that a cgroup is, or lies in. */
export function jobIdOf(path: string): string | undefined {
  return path.includes('slurm')
    ? (jobAt(path) ?? jobIdOf(path.slice(0, Math.max(0, path.lastIndexOf('/')))))
    : undefined;
}

export const JOB: ScopeDefinition<'job'> = {
  summary: "A Slurm job with all its steps, by its number or by its SLUID if that is its cgroup's name",
  labels: ['job_id'],
  budget: { default: 500, help: 'How many Slurm jobs get series, the most active first.' },
  nameInTop: ({ job_id }) => job_id,
  ...ofCgroups(
    'job',
    ({ path }) => {
      const id = jobAt(path);
      return id === undefined ? undefined : { job_id: id };
    },
    () => ({ other: { job_id: OTHER }, outlivesTargets: true }),
  ),
};
