import type { EventCatalog } from '../events/catalog.js';
import type { EventEncoding, PerfEvent } from '../events/event.js';
import { EVENT_TYPE } from '../events/generic.js';
import { withModes, withoutGuests } from '../events/modes.js';
import { UsageError } from '../support/errors.js';
import { quoted } from '../support/printable.js';
import { type StatEvent, type StatGroup, TOOL_EVENTS, usesSlots } from './event.js';
import type { Arguments, GivenFlag } from './options/arguments.js';
import type { FlagName } from './options/flags.js';
import type { Metric } from './rows.js';

/** What the flags about this host and about metrics come to. */
export interface EventSetup {
  readonly catalog: EventCatalog;
  readonly metrics: readonly Metric[];
  readonly metricGroups: readonly StatGroup[];
  readonly warnings: readonly string[];
  readonly parsePfm?: (list: string) => readonly StatGroup[];
}

export const METRIC_FLAGS: readonly FlagName[] = ['metrics', 'topdown', 'transaction', 'smi-cost', 'iostat'];

const SOFTWARE_DEFAULTS = 'context-switches,cpu-migrations,page-faults';
const STALLS = ['stalled-cycles-frontend', 'stalled-cycles-backend'];
const DETAILS = [
  'L1-dcache-loads,L1-dcache-load-misses,LLC-loads,LLC-load-misses',
  'L1-icache-loads,L1-icache-load-misses,dTLB-loads,dTLB-load-misses,iTLB-loads,iTLB-load-misses',
  'L1-dcache-prefetches,L1-dcache-prefetch-misses',
];
const TOOL_NAME = new RegExp(
  `(?<=(?:^|[,{])['"]?)\\s*(${TOOL_EVENTS.join('|')})(:[a-zA-Z]+)?(?=['"]?(?:$|[,}]))`,
  'g',
);

export function asToolEvent(event: PerfEvent): StatEvent {
  const tool = TOOL_EVENTS.find((name) => name === event.name);
  return tool ? { ...event, tool, unit: 'ns' } : event;
}

/** The catalog knows only what the kernel counts, so a tool event passes through it as a named dummy. */
export function parseEvents(list: string, catalog: EventCatalog): StatGroup[] {
  return catalog
    .parse(list.replace(TOOL_NAME, 'dummy/name=$1/'))
    .map(({ events, weak }) => ({ events: events.map(asToolEvent), weak }));
}

export function mapEvents(
  groups: readonly StatGroup[],
  change: (event: StatEvent) => StatEvent | readonly StatEvent[],
): StatGroup[] {
  return groups.map((group) => ({ ...group, events: group.events.flatMap(change) }));
}

/** The first name goes to the first event that has no cgroup yet, and so on. A single name goes to all. */
function assignCgroups(groups: readonly StatGroup[], names: string[]): StatGroup[] {
  const waiting = groups.flatMap(({ events }) => events).filter(({ cgroup }) => cgroup === undefined);
  if (waiting.length < names.length) {
    throw new UsageError('-G names more cgroups than there are events before it; put -e first');
  }
  return mapEvents(groups, (event) => {
    const at = waiting.indexOf(event);
    return at < 0 ? event : { ...event, cgroup: names.length === 1 ? names[0] : (names[at] ?? '') };
  });
}

/** An event that already has a filter must pass both. */
function withFilter(event: StatEvent, filter: string): StatEvent {
  if (event.encodings[0]?.attributes.type !== EVENT_TYPE.tracepoint) {
    throw new UsageError(`--filter is for tracepoints; give ${quoted(event.name)} an -e of its own`);
  }
  return { ...event, filter: event.filter === undefined ? filter : `(${event.filter}) && (${filter})` };
}

/** A filter is for all the events of the last -e before it. */
function filtered(groups: readonly StatGroup[], laterFlags: readonly GivenFlag[]): StatGroup[] {
  const next = laterFlags.findIndex(({ name }) => name === 'event');
  const filters = laterFlags.slice(0, next < 0 ? undefined : next).filter(({ name }) => name === 'filter');
  return mapEvents(groups, (event) =>
    filters.reduce((result, { value }) => withFilter(result, value), event),
  );
}

/** The events of -e and --pfm-events, and of the metrics, with what -G and --filter add to them. */
export function givenEvents(args: Arguments, { catalog, metricGroups, parsePfm }: EventSetup): StatGroup[] {
  let groups: StatGroup[] = [];
  const firstOfMetrics = args.flags.find(({ name }) => METRIC_FLAGS.includes(name));
  for (const [at, flag] of args.flags.entries()) {
    if (flag.name === 'event')
      groups.push(...filtered(parseEvents(flag.value, catalog), args.flags.slice(at + 1)));
    if (flag.name === 'cgroup') groups = assignCgroups(groups, flag.value.split(','));
    if (flag === firstOfMetrics) groups.push(...metricGroups);
    if (flag.name === 'pfm-events') groups.push(...(parsePfm?.(flag.value) ?? []));
  }
  return groups;
}

/** `pmuNames` is the names that the CPU's PMU gives its events in sysfs. */
export function defaultEvents(clock: string, pmuNames: readonly string[]): string {
  const stalls = STALLS.filter((name) => pmuNames.includes(name));
  const hardware = ['cycles', ...stalls, 'instructions', 'branches', 'branch-misses'];
  return [clock, SOFTWARE_DEFAULTS, ...hardware].join(',');
}

export function detailedEvents(args: Arguments): string[] {
  return DETAILS.slice(0, args.values('detailed').length);
}

function onOnePmu(event: StatEvent, encoding: EventEncoding): StatEvent {
  const [, bare, modifiers = ''] = /^([^/:]+)(?::(.*))?$/.exec(event.name) ?? [];
  const isCore = encoding.kind === 'core' && bare !== undefined && event.label === undefined;
  const name = isCore ? `${encoding.pmu}/${bare}/${modifiers}` : `${event.name} [${encoding.pmu}]`;
  return { ...event, name, encodings: [encoding] };
}

/** An event on several PMUs is one line, unless they are kinds of core or the flags say otherwise. */
function splitByPmu(event: StatEvent, args: Arguments): StatEvent[] {
  const { encodings, name, kernelName, operand } = event;
  const [first] = encodings;
  if (!first || operand !== undefined) return [event];
  const isHybrid = first.kind === 'core' && first.cpus !== undefined && !name.includes(`${first.pmu}/`);
  const isAlias = first.kind !== 'core' && kernelName === name && !name.includes(':');
  const apart = isHybrid
    ? !args.has('hybrid-merge')
    : args.has('no-merge') && (encodings.length > 1 || isAlias);
  return apart ? encodings.map((encoding) => onOnePmu(event, encoding)) : [event];
}

function onCoreType(event: StatEvent, pmu: string): StatEvent {
  return { ...event, encodings: event.encodings.filter((each) => each.kind !== 'core' || each.pmu === pmu) };
}

function pmuOfCoreType(type: string, corePmus: readonly string[]): string {
  const pmu = corePmus.find((name) => name === type || name === `cpu_${type}`);
  if (pmu) return pmu;
  const remedy = corePmus.length > 1 ? `choose one of ${corePmus.join(', ')}` : 'it is for hybrid CPUs';
  throw new UsageError(`--cputype: this CPU has no kind of core ${quoted(type)}; ${remedy}`);
}

function onPmu(groups: readonly StatGroup[], name: string | undefined): readonly StatGroup[] {
  if (name === undefined) return groups;
  const pmus = groups.flatMap(({ events }) =>
    events.flatMap(({ encodings }) => encodings.map(({ pmu }) => pmu)),
  );
  if (!pmus.includes(name)) {
    const choices = [...new Set(pmus)].join(', ');
    throw new UsageError(`--pmu-filter: no event is on ${quoted(name)}; they are on ${choices}`);
  }
  return mapEvents(groups, (event) => {
    const encodings = event.encodings.filter(({ pmu }) => pmu === name);
    return encodings.length > 0 ? { ...event, encodings } : event;
  });
}

/** There is one `slots` counter, so top-down events that come in a row share it instead of taking turns. */
function joinSlots(groups: readonly StatGroup[]): StatGroup[] {
  const joined: StatGroup[] = [];
  for (const group of groups) {
    const last = joined.at(-1);
    if (last && [...last.events, ...group.events].every(usesSlots)) {
      joined[joined.length - 1] = { ...last, events: [...last.events, ...group.events] };
    } else joined.push(group);
  }
  return joined;
}

/** Applies the flags that concern every event. */
export function refineEvents(
  groups: readonly StatGroup[],
  args: Arguments,
  corePmus: readonly string[],
): StatGroup[] {
  const mode = args.has('all-user') ? 'user' : args.has('all-kernel') ? 'kernel' : undefined;
  const type = args.value('cputype');
  const pmu = type === undefined ? undefined : pmuOfCoreType(type, corePmus);
  const guests = args.value('events.guests') ?? 'include';
  if (guests !== 'include' && guests !== 'exclude') {
    throw new UsageError(`--events.guests: ${quoted(guests)} is not one of include, exclude`);
  }
  const refined = mapEvents(onPmu(groups, args.value('pmu-filter')), (written) => {
    const given = guests === 'exclude' ? { ...written, ...withoutGuests(written) } : written;
    const event = mode ? { ...given, ...withModes(given, mode), modesChosen: true } : given;
    return splitByPmu(pmu ? onCoreType(event, pmu) : event, args);
  });
  return args.has('group')
    ? [{ events: refined.flatMap(({ events }) => events), weak: false }]
    : joinSlots(refined);
}
