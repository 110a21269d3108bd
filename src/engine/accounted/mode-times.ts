import { type Cgroup, type CgroupHierarchy, readCgroupCpuTimes } from '../../host/cgroups.js';
import type { CpuTimes } from '../../host/cpu-times.js';
import type { Plan } from '../../plan/plan.js';
import type { EngineContext } from '../context.js';
import { addEstimate, type Counts, markIncomplete } from '../counting/counts.js';

/** The counters of the plan that are filled from `CpuTimes`. */
export function modeCounters({ userTime, systemTime }: Plan): number[] {
  return [userTime, systemTime].filter((counter) => counter !== undefined);
}

/** The counter of `cpu-wait`, if it is planned and this kernel keeps it. */
export function waitCounter({ plan, layout }: Pick<EngineContext, 'plan' | 'layout'>): number | undefined {
  return layout.statuses[plan.waitTime ?? -1]?.available ? plan.waitTime : undefined;
}

export function addModeTimes(
  into: Counts,
  plan: Plan,
  before: CpuTimes | undefined,
  after: CpuTimes | undefined,
): void {
  const add = (counter: number | undefined, mode: keyof CpuTimes): void => {
    if (counter === undefined) return;
    if (before && after) addEstimate(into, counter, Math.max(0, after[mode] - before[mode]));
    else markIncomplete(into, counter);
  };
  add(plan.userTime, 'userNs');
  add(plan.systemTime, 'systemNs');
}

/** Follows a cgroup's user and system time, where the plan wants them and the tree has them. */
export class CgroupModes {
  readonly counters: readonly number[];
  private times: CpuTimes | undefined;

  constructor(
    private readonly plan: Plan,
    private readonly hierarchy: CgroupHierarchy,
    cgroup: Cgroup,
  ) {
    const wanted = modeCounters(plan);
    this.times = wanted.length > 0 ? readCgroupCpuTimes(hierarchy, cgroup) : undefined;
    this.counters = this.times ? wanted : [];
  }

  addTo(delta: Counts, cgroup: Cgroup): void {
    if (!this.times) return;
    const times = readCgroupCpuTimes(this.hierarchy, cgroup);
    addModeTimes(delta, this.plan, this.times, times);
    this.times = times ?? this.times;
  }
}
