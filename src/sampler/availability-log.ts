import { eventGaps, type Gap } from '../engine/probe/explain.js';
import type { CounterStatus } from '../engine/status.js';
import type { Plan } from '../plan/plan.js';
import type { Log } from '../support/log.js';

export function logGap(log: Log, { what, cause, remedy, events }: Gap): void {
  log.warn(what, { cause, remedy, events: events?.join(',') });
}

/** Logs each time that events stop being counted, and each time that they come back. */
export class AvailabilityLog {
  constructor(
    private readonly plan: Plan,
    private statuses: readonly CounterStatus[],
    private readonly log: Log,
  ) {}

  update(statuses: readonly CounterStatus[]): void {
    const changed = this.plan.counters.flatMap(({ name }, counter) => {
      const status = statuses[counter];
      return status && status !== this.statuses[counter] ? { name, status } : [];
    });
    this.statuses = statuses;
    const gaps = eventGaps(
      changed.map(({ name }) => name),
      changed.map(({ status }) => status),
    );
    for (const gap of gaps) logGap(this.log, gap);
    const returned = changed.filter(({ status }) => status.available).map(({ name }) => name);
    if (returned.length > 0) this.log.info('events are counted again', { events: returned.join(',') });
  }
}
