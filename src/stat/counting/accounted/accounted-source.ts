import { addRawCounts, NOT_COUNTED, type RawCount } from '../../../engine/counting/raw-count.js';
import { printable } from '../../../support/printable.js';
import type { StatEvent } from '../../event.js';
import { type Place, Sample } from '../../sample.js';
import type { CounterSource, SourceRequest } from '../source.js';
import { type Reader, readerOf } from './readers.js';

interface Line {
  /** Its index among all the events. */
  readonly at: number;
  readonly reader: Reader | undefined;
  readonly totals: (RawCount | undefined)[];
}

/** Reads the table's quantities from the kernel's files, and leaves the other events to another source. */
export class AccountedSource implements CounterSource {
  readonly events: readonly StatEvent[];
  readonly places: readonly Place[];
  readonly startsOnExec: boolean;
  private readonly rest: CounterSource;
  private readonly lines: Line[] = [];
  private enabled: boolean;

  constructor(
    request: SourceRequest,
    isOurs: (event: StatEvent) => boolean,
    open: (request: SourceRequest) => CounterSource,
  ) {
    const groups = request.groups
      .map((group) => ({ ...group, events: group.events.filter((event) => !isOurs(event)) }))
      .filter(({ events }) => events.length > 0);
    this.rest = open({ ...request, groups });
    this.places = this.rest.places;
    this.startsOnExec = this.rest.startsOnExec ?? false;
    this.enabled = this.startsOnExec;
    const events = [...this.rest.events];
    try {
      for (const [at, event] of request.groups.flatMap((group) => group.events).entries())
        if (isOurs(event)) events.splice(at, 0, this.addLine(at, event, request));
    } catch (error) {
      this.close();
      throw error;
    }
    this.events = events;
  }

  /** The files never stop; what they add while "off" is dropped. */
  async setEnabled(enabled: boolean): Promise<void> {
    if (!enabled) await this.rest.setEnabled(false);
    await this.advance();
    this.enabled = enabled;
    if (enabled) await this.rest.setEnabled(true);
  }

  async read(): Promise<Sample> {
    const sample = await this.rest.read();
    if (this.enabled) await this.advance();
    const columns = this.rest.events.map((_, event) =>
      this.places.map((_, place) => sample.get(event, place)),
    );
    for (const { at, totals } of this.lines) columns.splice(at, 0, totals);
    return Sample.from(this, (event, place) => columns[event]?.[place]);
  }

  close(): void {
    for (const { reader } of this.lines) reader?.close?.();
    this.rest.close();
  }

  private addLine(at: number, event: StatEvent, request: SourceRequest): StatEvent {
    const found = readerOf(event, request);
    const totals = this.places.map(() => NOT_COUNTED);
    this.lines.push({ at, reader: 'advance' in found ? found : undefined, totals });
    if ('advance' in found) return event;
    // A metric's events were not asked for by name.
    const say = event.operand === undefined ? 'notice' : 'detail';
    const subject = printable(event.cgroup ? `${event.name} of ${event.cgroup}` : event.name);
    request.sink[say](`hwc-exporter: ${subject} is not counted: ${found.cause}; ${found.remedy}`);
    return { ...event, unsupported: true };
  }

  private async advance(): Promise<void> {
    for (const { reader, totals } of this.lines) {
      const parts = (await reader?.advance()) ?? [];
      for (const [place, part] of this.enabled ? parts.entries() : [])
        if (part) totals[place] = addRawCounts(totals[place] ?? NOT_COUNTED, part);
    }
  }
}
