import { type CpuIdentity, readCpuIdentity } from '../host/cpu-identity.js';
import type { HostPaths } from '../host/paths.js';
import { corePmusOf, listPmus, type Pmu } from '../host/pmus.js';
import { findTracepoints } from '../host/tracepoints.js';
import { UsageError } from '../support/errors.js';
import { quoted } from '../support/printable.js';
import { didYouMean } from '../support/suggest.js';
import { breakpointEvent } from './breakpoints.js';
import { absentEventOf, coreEncoding, encodingOf, eventOf, pmuEncoding } from './encodings.js';
import { AbsentEventError, absentEvent, badEvent, NO_CORE_PMU, NoCorePmuError } from './errors.js';
import type { EventEncoding, EventGroup, PerfEvent } from './event.js';
import {
  EVENT_TYPE,
  findGenericEvent,
  GENERIC_NAMES,
  genericEventOf,
  PMU_TYPE_SHIFT,
  parseRawCode,
} from './generic.js';
import { type ListedEvent, listEvents } from './listing.js';
import { checkNoModifiers, withModifiers } from './modifiers.js';
import { eventOnPmus, familyOf, matchPmus } from './pmu-events.js';
import { QUANTITIES, quantityNamed } from './quantities.js';
import { type EventSyntax, type GroupSyntax, parseEventList } from './syntax.js';
import { checkOnlyCommonTerms, withCommonTerms } from './terms.js';
import { tracepointEvents } from './tracepoint-events.js';
import { parseCpuId } from './vendor/cpu-id.js';
import type { LatencyStatistic, VendorData } from './vendor/data.js';
import { VendorFiles, type VendorPlaces } from './vendor/vendor-files.js';
import { VendorPmu } from './vendor/vendor-pmu.js';

const MAX_EVENTS = 10_000;
// These are real events on some hosts, though they look like typos for `cycles`.
const TSX_CYCLES = ['cycles-t', 'cycles-ct'];
const CORE_TYPES: readonly number[] = [EVENT_TYPE.hardware, EVENT_TYPE.cache, EVENT_TYPE.raw];

export interface CatalogOptions extends VendorPlaces {
  /** Is asked for a name that is otherwise unknown. */
  readonly libpfm?: ((syntax: EventSyntax, catalog: EventCatalog) => PerfEvent | undefined) | undefined;
  /** A CPU id in perf's form, to use in place of the host's own. */
  readonly cpuId?: string | undefined;
  /** Which of the vendor's figures a metric's `EVENT:R` stands for. The default is the mean. */
  readonly retirementLatency?: LatencyStatistic | undefined;
  /** The only CPUs that are counted, which is what a metric's `#num_cores` must then count. */
  readonly cpus?: readonly number[] | undefined;
  /** Asks whoever counts these events to leave out guests, where their modifiers do not choose. */
  readonly excludeGuests?: boolean | undefined;
  /** Mounts tracefs and gives its root. It is called only if a tracepoint is wanted and no mount is found. */
  readonly mountTracefs?: (() => string | undefined) | undefined;
}

/** The events of one host, by the names that perf gives them. It opens nothing, and reads sysfs only on demand. */
export class EventCatalog {
  readonly vendorFiles: VendorFiles;
  private knownCpu: CpuIdentity | undefined;
  private withKernelNames: EventCatalog | undefined;
  private allPmus: readonly Pmu[] | undefined;
  private allCorePmus: readonly Pmu[] | undefined;

  constructor(
    readonly paths: HostPaths,
    readonly options: CatalogOptions = {},
  ) {
    this.vendorFiles = new VendorFiles(options, () => this.cpu);
  }

  get cpu(): CpuIdentity {
    const { cpuId } = this.options;
    this.knownCpu ??= cpuId === undefined ? readCpuIdentity(this.paths) : parseCpuId(cpuId);
    return this.knownCpu;
  }

  /** Read when a name is first met that neither perf nor the kernel has. */
  get vendor(): VendorData {
    return this.vendorFiles.data;
  }

  /** This host with only perf's and the kernel's names, where asking for a missing event loads nothing. */
  get kernelOnly(): EventCatalog {
    const without = { eventsDir: undefined, cache: undefined, libpfm: undefined };
    this.withKernelNames ??= new EventCatalog(this.paths, { ...this.options, ...without });
    return this.withKernelNames;
  }

  get hasCorePmu(): boolean {
    return this.corePmus.length > 0;
  }

  /** Reads an event list as `perf stat -e` does. Throws a UsageError, or its subclass AbsentEventError. */
  parse(list: string): EventGroup[] {
    let count = 0;
    const resolve = (syntax: EventSyntax): PerfEvent[] => {
      const events = this.resolveOrAskLibpfm(syntax).map((event) => withCommonTerms(event, syntax));
      count += events.length;
      if (count > MAX_EVENTS)
        throw badEvent(list, `it makes more than ${MAX_EVENTS} events; narrow its globs`);
      return events;
    };
    return parseEventList(list).flatMap((group) => groupsOf(group, resolve));
  }

  /** Like `parse`, where one event is wanted. */
  event(spelling: string): PerfEvent {
    const events = this.parse(spelling).flatMap((group) => group.events);
    const [event] = events;
    if (event !== undefined && events.length === 1) return event;
    throw new UsageError(`${quoted(spelling)} is ${events.length} events; give each a counter of its own`);
  }

  /** An event that only this host lacks has no encodings, so that one file can serve a whole fleet. */
  eventOrAbsent(spelling: string): PerfEvent {
    try {
      return this.event(spelling);
    } catch (error) {
      if (error instanceof AbsentEventError) return absentEventOf(spelling, error);
      throw error;
    }
  }

  has(spelling: string): boolean {
    try {
      return this.parse(spelling).length > 0;
    } catch (error) {
      if (error instanceof AbsentEventError) return false;
      throw error;
    }
  }

  /** The event that `perf_event_attr`'s two numbers stand for, which is how a `.tiptoprc` gives it. */
  fromTypeAndConfig(type: number, config: bigint): PerfEvent {
    const encodings = this.encode(type, config);
    const code = config.toString(16);
    const fallback = type === EVENT_TYPE.raw ? `r${code}` : `type=${type},config=0x${code}`;
    return eventOf(genericEventOf(type, config)?.name ?? fallback, encodings);
  }

  /** Every event that has a name here. Whether this CPU counts a generic one shows only when it is opened. */
  list(): ListedEvent[] {
    return listEvents(this.pmus, findTracepoints(this.paths), this.vendor);
  }

  private get pmus(): readonly Pmu[] {
    this.allPmus ??= listPmus(this.paths.sysfs).map((pmu) => new VendorPmu(pmu, () => this.vendor));
    return this.allPmus;
  }

  get corePmus(): readonly Pmu[] {
    this.allCorePmus ??= corePmusOf(this.pmus);
    return this.allCorePmus;
  }

  private get hybrid(): boolean {
    return this.corePmus.length > 1;
  }

  private encode(type: number, config: bigint): EventEncoding[] {
    if (type === EVENT_TYPE.software) return [encodingOf('software', 'software', type, { config })];
    if (!CORE_TYPES.includes(type)) {
      const pmu = this.pmus.find((each) => each.type === type);
      if (pmu) return [pmuEncoding(pmu, { config }, this.hybrid)];
      return [encodingOf(`type ${type}`, 'software', type, { config })];
    }
    const chosenType = type === EVENT_TYPE.raw ? 0 : Number(config >> PMU_TYPE_SHIFT);
    const pmus = this.corePmus.filter((pmu) => chosenType === 0 || pmu.type === chosenType);
    return (pmus.length > 0 ? pmus : [undefined]).map((pmu) => coreEncoding(pmu, type, config, this.hybrid));
  }

  private resolveOrAskLibpfm(syntax: EventSyntax): PerfEvent[] {
    try {
      return this.resolve(syntax);
    } catch (error) {
      const event = error instanceof AbsentEventError && this.options.libpfm?.(syntax, this);
      if (event) return [event];
      throw error;
    }
  }

  private resolve(syntax: EventSyntax): PerfEvent[] {
    const { text, name, terms, tracepoint, breakpoint } = syntax;
    if (tracepoint !== undefined)
      return tracepointEvents(findTracepoints(this.paths, this.options.mountTracefs), syntax);
    if (breakpoint) {
      checkOnlyCommonTerms(terms ?? [], text);
      return [breakpointEvent(breakpoint, text)];
    }
    const numbered = (type: number, config: bigint): PerfEvent[] => {
      checkOnlyCommonTerms(terms ?? [], text);
      return [eventOf(text, this.encode(type, config))];
    };

    const accounted = quantityNamed(syntax.name);
    if (accounted) {
      checkOnlyCommonTerms(syntax.terms ?? [], syntax.text);
      return [{ ...eventOf(syntax.text, []), accounted, scale: accounted.scale, unit: accounted.unit }];
    }
    const generic = findGenericEvent(name);
    if (generic) return numbered(EVENT_TYPE[generic.kind], generic.config);

    const named = terms ? matchPmus(this.pmus, name) : [];
    if (terms && named.length > 0) return [eventOnPmus(named, terms, text, this.hybrid)];

    // Aliases are tried before raw codes, because an alias such as `read` is also an `r` with hex digits.
    const owners = this.pmus.filter((pmu) => pmu.alias(name));
    if (owners.length > 0) {
      return [eventOnPmus(owners, [{ name: 'event', value: name }, ...(terms ?? [])], text, this.hybrid)];
    }

    const code = parseRawCode(name);
    if (code !== undefined) return numbered(EVENT_TYPE.raw, code);
    throw this.explainUnknown(syntax);
  }

  private explainUnknown({ text, name, terms }: EventSyntax): UsageError {
    if (/^r(0x)?\d[\da-z]*$/i.test(name)) return badEvent(text, 'a raw code is "r" and up to 16 hex digits');
    const [listed] = this.vendor.events.get(name.toLowerCase()) ?? [];
    if (listed && !listed.pmu && !this.hasCorePmu) return absentEvent(text, NO_CORE_PMU, NoCorePmuError);
    if (listed) return absentEvent(text, `this host has no ${listed.pmu ?? 'core'} PMU to count it`);
    if (!terms) {
      // Nearly every short name, such as `tsc`, is two edits from `cs`.
      const comparable = [...GENERIC_NAMES, ...QUANTITIES.map(({ name }) => name)].filter(
        (generic) => generic.length > 2 || name.length <= 2,
      );
      const nearGeneric = didYouMean(name, comparable);
      if (nearGeneric && !TSX_CYCLES.includes(name))
        return badEvent(text, `there is no such event${nearGeneric}`);
      const aliases = [...this.pmus.flatMap((pmu) => pmu.aliasNames), ...this.vendor.events.keys()];
      const remedy =
        didYouMean(name, aliases) ||
        this.vendorFiles.remedyFor(name) ||
        '; "hwc-exporter list" shows those it has';
      return absentEvent(text, `this host has no event of that name${remedy}`);
    }
    if (name === 'cpu' && !this.hasCorePmu) return absentEvent(text, NO_CORE_PMU, NoCorePmuError);
    const families = [...new Set(this.pmus.map(familyOf))];
    const remedy = didYouMean(name, families) || `; it has ${families.join(', ') || 'none'}`;
    return absentEvent(text, `this host has no PMU ${quoted(name)}${remedy}`);
  }
}

/** Outside braces, each event of a glob stands alone. */
function groupsOf(group: GroupSyntax, resolve: (syntax: EventSyntax) => PerfEvent[]): EventGroup[] {
  const { braced } = group;
  const everyLetter = group.modifiers + group.events.map((event) => event.modifiers).join('');
  const shared = group.modifiers + everyLetter.replace(/[^De]/g, '');
  const weak = everyLetter.includes('W');
  const events = group.events
    .flatMap((syntax) =>
      resolve(syntax).map((event) => {
        checkNoModifiers(event, syntax.modifiers + group.modifiers, syntax.text);
        return { event, letters: syntax.modifiers + shared };
      }),
    )
    .map(({ event, letters }, index) => withModifiers(event, letters, !braced || index === 0));
  return braced ? [{ events, braced, weak }] : events.map((event) => ({ events: [event], braced, weak }));
}
