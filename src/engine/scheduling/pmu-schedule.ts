import type { EventAttributes } from '../../events/event.js';
import { groupBy } from '../../support/group-by.js';
import { memoized } from '../../support/memo.js';
import type { EngineContext } from '../context.js';
import type { Layer } from '../counting/layer.js';
import { baseCounters, type GroupLayout } from '../probe/layout.js';
import type { PmuStatus } from '../status.js';
import { planTurns, reserveOf } from './plan-turns.js';
import type { PmuTrials } from './pmu-trials.js';

/** What takes turns: one group of the layout, on every target of one layer. */
interface LayerGroup {
  readonly layer: Layer;
  readonly group: GroupLayout;
}

export interface ScheduleRequest {
  readonly pmu: string;
  readonly groups: readonly GroupLayout[];
  readonly layers: readonly Layer[];
  /** Whether a group has waited for the PMU in vain. */
  readonly isStarved: (group: GroupLayout) => boolean;
}

/** The turns of one PMU, for the counters that were free when it was made. */
export class PmuSchedule {
  readonly status: PmuStatus;
  /** Whether any group is off for some or all of the time. */
  readonly isRestricted: boolean;
  /** For each turn, the groups that are off in it, by layer. */
  private readonly offInTurn: readonly ReadonlyMap<string, readonly LayerGroup[]>[];

  /** The exporter's own groups must be off where the trials run. */
  constructor(
    { pmu, groups, layers, isStarved }: ScheduleRequest,
    trials: PmuTrials,
    { plan, layout, scheduling }: EngineContext,
  ) {
    const filler = layout.fillers.get(pmu);
    const freeCounters = filler && trials.freeCounters(filler);
    const reserved = reserveOf(freeCounters ?? 0, scheduling?.reserve ?? 0);
    const reserve: EventAttributes[][] = filler ? Array.from({ length: reserved }, () => [filler]) : [];
    const members = layers.flatMap((layer) => groups.map((group) => ({ layer, group })));
    const indicesOf = (test: (member: LayerGroup) => boolean): number[] =>
      members.flatMap((member, at) => (test(member) ? at : []));
    const holdsAny = ({ counters }: GroupLayout, wanted: readonly number[]): boolean =>
      counters.some((counter) => wanted.includes(counter));

    // A group that does not fit gets one chance, as the kernel may rotate it with another tool's groups.
    // If it starves, it stays off until it fits, since the rotation would wake idle CPUs for nothing.
    const hopeless = groups.filter((group) => isStarved(group) && !trials.allRun([group.events]));
    const isBase = (group: GroupLayout): boolean => holdsAny(group, baseCounters(plan));
    // Layers differ only in their targets, so one trial serves for every mix of them.
    const runs = memoized((key) =>
      trials.allRun([...JSON.parse(key).map((at: number) => groups[at]?.events), ...reserve]),
    );
    this.offInTurn = planTurns({
      base: indicesOf(({ group }) => isBase(group) && !hopeless.includes(group)),
      others: indicesOf(({ group }) => !isBase(group) && !hopeless.includes(group)),
      bundles: layers.flatMap((layer) =>
        plan.bundles.map(({ counters }) =>
          indicesOf((member) => member.layer === layer && holdsAny(member.group, counters)),
        ),
      ),
      fits: (indices) => runs(JSON.stringify(indices.map((at) => at % groups.length).sort((a, b) => a - b))),
    }).map((turn) =>
      groupBy(
        members.filter((_, at) => !turn.includes(at)),
        ({ layer }) => layer,
      ),
    );
    this.isRestricted = this.offInTurn.length > 1 || hopeless.length > 0;
    this.status = { pmu, freeCounters, reserved, turns: this.offInTurn.length };
  }

  /** `turn` counts on from round to round. A group that the schedule does not know is on. */
  isOn(layer: Layer, group: GroupLayout, turn: number): boolean {
    return !this.offInTurn[turn % this.offInTurn.length]?.get(layer)?.some((off) => off.group === group);
  }
}
