import type { DeltaSink, Layer, LayerTarget } from '../counting/layer.js';
import type { GroupLayout } from '../probe/layout.js';

/** This is longer than the kernel takes to rotate through any likely number of other tools' groups. */
const STARVED_NS = 250e6;
/** A shorter loss comes from enabling groups one after another, or from a trial. */
const LEAST_LOSS_NS = 10e6;

/** Whether a group waited so long for the PMU that bad luck in the kernel's rotation does not explain it. */
export function isStarved(enabledNs: number, runningNs: number): boolean {
  return runningNs === 0 && enabledNs > STARVED_NS;
}

/** How the hardware groups fared between two reads, in the times that the kernel gave. */
export class PmuUsage {
  /** By group, its longest enabled time on any one target, and its time on and off the PMU on all of them. */
  readonly groups = new Map<GroupLayout, { enabledNs: number; runningNs: number; lostNs: number }>();
  /** By PMU, the place where an enabled group spent the most time off it. */
  readonly worstLosses = new Map<string, { readonly cpu: number; readonly lostNs: number }>();
  /** The targets that had a starved group. */
  readonly starvedTargets = new Map<DeltaSink, Layer>();

  record(
    place: LayerTarget,
    sink: DeltaSink,
    group: GroupLayout,
    enabledNs: number,
    runningNs: number,
  ): void {
    this.add(group, enabledNs, runningNs);
    const lostNs = enabledNs - runningNs;
    if (lostNs <= LEAST_LOSS_NS) return;
    if (lostNs > (this.worstLosses.get(group.pmu)?.lostNs ?? 0)) {
      this.worstLosses.set(group.pmu, { cpu: place.cpu, lostNs });
    }
    if (isStarved(enabledNs, runningNs)) this.starvedTargets.set(sink, place.layer);
  }

  /** Takes a group's times as they are, without taking time off the PMU for a loss. */
  add(group: GroupLayout, enabledNs: number, runningNs: number): void {
    const usage = this.groups.get(group) ?? { enabledNs: 0, runningNs: 0, lostNs: 0 };
    usage.enabledNs = Math.max(usage.enabledNs, enabledNs);
    usage.runningNs += runningNs;
    usage.lostNs += Math.max(0, enabledNs - runningNs);
    this.groups.set(group, usage);
  }
}
