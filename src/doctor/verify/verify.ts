import { readAffinity } from '../../host/affinity.js';
import { readCpuIdentity } from '../../host/cpu-identity.js';
import { corePmusOf, listPmus } from '../../host/pmus.js';
import { readOnlineCpus } from '../../host/topology.js';
import type { SamplerSettings } from '../../sampler/settings.js';
import type { Log } from '../../support/log.js';
import { type ChaseSize, readCaches, sizeLargeChase } from './chase-size.js';
import { countWorkload } from './count.js';
import { judge, overallVerdict, type Verdict } from './verdict.js';
import { hardwareWorkloads, type NotChecked, SOFTWARE_WORKLOADS, type Workload } from './workloads.js';

export type CheckResult = {
  readonly event: string;
  readonly workload: string;
  /** The core PMU on whose CPUs the workload ran; null for a software event, and where there is none. */
  readonly pmu: string | null;
} & Verdict;

/** What `doctor --verify --json` adds to the report. */
export interface Verification {
  readonly verdict: Verdict['verdict'];
  readonly checks: readonly CheckResult[];
  /** The large chase for each core PMU. */
  readonly chases: readonly ({ readonly pmu: string | null } & ChaseSize)[];
}

/** The CPUs of one kind of core on which a workload may run. */
export interface Placement {
  readonly pmu: string | null;
  readonly cpus: readonly number[];
}

const NO_CPU: NotChecked = {
  reason: 'no_cpu',
  cause: 'this process may run on no CPU of that PMU that is counted',
  remedy: "check --cpu.list and this process's CPU affinity",
};

/** A hybrid CPU has a PMU for each kind of core, and each is checked on its own CPUs. */
export function placements(sysfs: string, allowed: readonly number[]): Placement[] {
  const pmus = corePmusOf(listPmus(sysfs));
  if (pmus.length === 0) return [{ pmu: null, cpus: allowed }];
  return pmus.map(({ name, cpus }) => ({
    pmu: name,
    cpus: allowed.filter((cpu) => cpus?.includes(cpu) ?? true),
  }));
}

/** Runs workloads with known answers, one at a time, and compares what the engine of `settings` counts. */
export async function verify(settings: SamplerSettings, log: Log): Promise<Verification> {
  const { paths } = settings;
  const affinity = readAffinity('/proc');
  const allowed = readOnlineCpus(paths.sysfs).filter((cpu) =>
    [affinity, settings.cpuList].every((list) => list?.includes(cpu) ?? true),
  );
  const checks: CheckResult[] = [];
  const chases: Verification['chases'][number][] = [];

  async function run(workload: Workload, { pmu, cpus }: Placement): Promise<void> {
    const counted = cpus.length > 0 ? await countWorkload(workload, cpus, settings, log) : () => NO_CPU;
    for (const check of workload.checks) {
      checks.push({ event: check.event, workload: workload.name, pmu, ...judge(check, counted(check)) });
    }
  }

  for (const placement of placements(paths.sysfs, allowed)) {
    const caches = placement.cpus.flatMap((cpu) => readCaches(paths.sysfs, cpu));
    const chase = sizeLargeChase(readCpuIdentity(paths), caches, process.availableMemory());
    chases.push({ pmu: placement.pmu, ...chase });
    for (const workload of hardwareWorkloads(chase)) await run(workload, placement);
  }
  for (const workload of SOFTWARE_WORKLOADS) await run(workload, { pmu: null, cpus: allowed });
  return { verdict: overallVerdict(checks), checks, chases };
}
