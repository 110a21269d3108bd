import { CACHE_NAMES, type CacheLevel, cacheLevelOf, dependsOnCacheLevel } from '../events/cache-level.js';
import type { EventCatalog } from '../events/catalog.js';
import type { PerfEvent } from '../events/event.js';
import { describeEvent, eventKey } from '../events/identity.js';
import { withModes, withoutGuests } from '../events/modes.js';
import { missingSlots } from '../events/slots.js';
import { quoted } from '../support/printable.js';
import { counterName, kernelMetricName, type NameRegistry, snakeCase } from './metric-names.js';
import type { Counter, MetricDescription, Plan } from './plan.js';
import { baseUnitOf } from './units.js';

/** A metric's name before its unit, and where it came from. */
interface Naming {
  readonly stem: string;
  readonly origin: 'fixed' | 'kernel' | 'label' | 'fallback';
}

interface Entry {
  readonly key: string;
  readonly name: string;
  readonly event: PerfEvent | undefined;
  readonly naming: Naming | undefined;
}

function namingOf(event: PerfEvent, fallback: string): Naming {
  const label = snakeCase(event.label ?? '');
  if (label !== '') return { stem: label, origin: 'label' };
  const stem = kernelMetricName(event);
  if (stem) return { stem: stem === 'task_clock' ? 'cpu' : stem, origin: 'kernel' };
  return { stem: fallback, origin: 'fallback' };
}

/** `msr` and the uncore refuse any choice of mode. */
const hasModes = ({ encodings }: PerfEvent): boolean =>
  encodings.every(({ kind, pmu }) => kind === 'core' || pmu === 'software' || pmu === 'tracepoint');

/** The counters of a plan as they are gathered, each event once. */
export class CounterTable {
  private readonly entries: Entry[] = [];
  private readonly indices = new Map<string, number>();

  constructor(
    private readonly userModeOnly: boolean,
    private readonly warnings: string[],
    private readonly catalog?: EventCatalog,
  ) {}

  /** Returns the counter's index. `fallback` names the metric of an event that has no name. */
  add(given: PerfEvent, fallback: string): number {
    const unnamed = this.entryOf(given);
    const { event } = unnamed;
    const naming = namingOf(event, fallback);
    const entry = { ...unnamed, naming };
    const index = this.indexOf(entry);
    const first = this.entries[index] ?? entry;
    if (!first.naming || (first.naming.origin === 'fallback' && naming.origin !== 'fallback')) {
      this.entries[index] = entry;
    } else if (naming.origin === 'label' && naming.stem !== first.naming?.stem) {
      this.warnings.push(
        `the name ${quoted(event.name)} is not used: its event is already exported as ${quoted(first.name)}`,
      );
    }
    return index;
  }

  /** Like `add`, but an event whose file gives it a name of its own is counted again if it has another already. */
  addUnderItsName(given: PerfEvent, fallback: string): number {
    const entry = this.entryOf(given);
    const naming = namingOf(entry.event, fallback);
    const first = this.entries[this.indices.get(entry.key) ?? -1]?.naming;
    const isNamedTwice =
      first &&
      first.stem !== naming.stem &&
      first.origin !== 'fallback' &&
      [first.origin, naming.origin].includes('label');
    return isNamedTwice
      ? this.indexOf({ ...entry, key: `${entry.key} as ${naming.stem}`, naming })
      : this.add(given, fallback);
  }

  /** `metric` wins over any other name for the event. With none, it is exported only if something else asks for it. */
  addOperand(event: PerfEvent, metric: string | undefined): number {
    const entry = this.entryOf(event);
    const index = this.indexOf(entry);
    if (metric !== undefined)
      this.entries[index] = { ...entry, naming: { stem: snakeCase(metric), origin: 'fixed' } };
    return index;
  }

  /** User or system time, which is no event. */
  addTime(name: string): number {
    return this.indexOf({ key: name, name, event: undefined, naming: undefined });
  }

  accountedTimes(): Pick<Plan, 'waitTime'> {
    const index = this.entries.findIndex(({ event }) => event?.accounted?.schedstat);
    return { waitTime: index < 0 ? undefined : index };
  }

  finish(metricNames: NameRegistry): Counter[] {
    for (const slots of missingSlots(this.entries.flatMap(({ event }) => event ?? [])))
      this.addOperand(slots, undefined);
    // Guests are left out only now, so that the setting changes no name and merges no two counters.
    const entries = this.catalog?.options.excludeGuests
      ? this.entries.map((entry) => ({ ...entry, event: entry.event && withoutGuests(entry.event) }))
      : this.entries;
    // The kernel's names are handed out first, so that a `name=` term or an alias cannot take `cycles`.
    const rank = ({ naming }: Entry): number =>
      naming?.origin === 'kernel' || naming?.origin === 'fixed' ? 0 : 1;
    const metrics = new Map(
      entries
        .toSorted((a, b) => rank(a) - rank(b))
        .map((entry) => [entry.key, this.metricOf(entry, metricNames)]),
    );
    const spellings = new Map<string, number>();
    return entries.map(({ key, name: spelling, event }) => {
      // The name is a label value. `{cycles}:u` and `cycles` are both spelt "cycles".
      const repeat = (spellings.get(spelling) ?? 0) + 1;
      spellings.set(spelling, repeat);
      const name = repeat === 1 ? spelling : `${spelling}#${repeat}`;
      const scale = event ? baseUnitOf(event).scale : 1e-9;
      return { key, name, event, metric: metrics.get(key), scale, cacheLevel: this.cacheLevelOf(event) };
    });
  }

  private metricOf({ event, naming }: Entry, names: NameRegistry): MetricDescription | undefined {
    if (!event || !naming) return undefined;
    const level = this.cacheLevelOf(event);
    const help = describeEvent(event, level && CACHE_NAMES[level]);
    return names.describe(counterName(naming.stem, baseUnitOf(event).unit), help);
  }

  private cacheLevelOf(event: PerfEvent | undefined): CacheLevel | undefined {
    return this.catalog && event && dependsOnCacheLevel(event) ? cacheLevelOf(this.catalog.cpu) : undefined;
  }

  private entryOf(given: PerfEvent): Entry & { readonly event: PerfEvent } {
    // A context switch or a tracepoint has no count in user mode to fall back on.
    const event =
      this.userModeOnly && hasModes(given) && !given.kernelOnly ? withModes(given, 'user') : given;
    const key = event.encodings.length > 0 || event.accounted ? eventKey(event) : `absent:${event.name}`;
    return { key, name: event.name, event, naming: undefined };
  }

  private indexOf(entry: Entry): number {
    const index = this.indices.get(entry.key) ?? this.entries.push(entry) - 1;
    this.indices.set(entry.key, index);
    return index;
  }
}
