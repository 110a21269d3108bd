import { groupBy } from '../../support/group-by.js';
import type { EngineContext } from '../context.js';
import { GROUP_TOO_LARGE, MUTED, NOT_SCHEDULED } from '../probe/diagnosis.js';
import type { GroupLayout } from '../probe/layout.js';
import type { Reading } from '../reading.js';
import type { CounterStatus, Skipped } from '../status.js';
import { MutedEvents } from './muted-events.js';
import { isStarved, type PmuUsage } from './pmu-usage.js';

/** Keeps each counter's status true while the exporter runs. No verdict is final. */
export class Availability {
  statuses: readonly CounterStatus[];
  /** The targets that lacked a hardware counter up to the latest read, although others had one. */
  starvedTargets: readonly Skipped[] = [];
  /** For each group, how long it has been enabled since it last ran on any target. */
  private readonly waitedNs = new Map<GroupLayout, number>();
  private readonly muted: MutedEvents;

  constructor(private readonly context: EngineContext) {
    this.statuses = context.layout.statuses;
    this.muted = new MutedEvents(context);
  }

  isStarved(group: GroupLayout): boolean {
    return isStarved(this.waitedNs.get(group) ?? 0, 0);
  }

  update(reading: Reading, { groups, starvedTargets }: PmuUsage): void {
    if (groups.size === 0) return;
    for (const [group, { enabledNs, runningNs }] of groups) {
      this.waitedNs.set(group, runningNs > 0 ? 0 : (this.waitedNs.get(group) ?? 0) + enabledNs);
    }
    this.muted.update(reading);
    this.statuses = this.context.layout.statuses.map((status, counter) => this.faultOf(counter) ?? status);
    const kinds = groupBy([...starvedTargets.values()], (layer) => layer.split(' ')[0] ?? layer);
    const reason = 'not_scheduled';
    this.starvedTargets = Array.from(kinds, ([scope, { length }]) => ({ scope, reason, targets: length }));
  }

  private faultOf(counter: number): CounterStatus | undefined {
    const { plan, layout } = this.context;
    const groups = layout.groups.filter(({ counters }) => counters.includes(counter));
    if (groups.length === 0) return undefined;
    // On a hybrid CPU one kind of core may simply have had no tasks.
    if (!groups.every((group) => this.isStarved(group))) return this.muted.has(counter) ? MUTED : undefined;
    const isBraced = plan.bundles.some(({ counters, strict }) => strict && counters.includes(counter));
    return isBraced ? GROUP_TOO_LARGE : NOT_SCHEDULED;
  }
}
