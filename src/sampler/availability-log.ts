import { eventGaps } from '../engine/explain.js';
import type { CounterStatus } from '../engine/status.js';
import type { Plan } from '../plan/plan.js';
import type { Log } from '../support/log.js';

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
    for (const { what, cause, remedy, events } of gaps)
      this.log.warn(what, { cause, remedy, events: events?.join(',') });
    const returned = changed.filter(({ status }) => status.available).map(({ name }) => name);
    if (returned.length > 0) this.log.info('events are counted again', { events: returned.join(',') });
  }
}
