import { CACHE_NAMES, type CacheLevel } from '../events/cache-level.js';
import type { EventCatalog } from '../events/catalog.js';
import type { EventGroup, PerfEvent } from '../events/event.js';
import { EVENT_TYPE } from '../events/generic.js';
import { genericNameOf } from '../events/identity.js';
import { compileExpression, type Operand } from '../screens/expression/compile.js';
import { namesIn } from '../screens/expression/syntax.js';
import { dependsOnWindowLength, type Variable, variableNamed } from '../screens/expression/variables.js';
import { type Column, OVERVIEW, type Remarks, type Screen, type ScreenCounter } from '../screens/screen.js';
import { mapAll } from '../support/mistakes.js';
import { quoted } from '../support/printable.js';
import { at } from '../support/setting.js';
import { CounterTable } from './counter-table.js';
import { gaugeName, NameRegistry, snakeCase, spelledMetricName } from './metric-names.js';
import type { Bundle, Gauge, Plan } from './plan.js';
import { baseUnitOf } from './units.js';

export interface PlanRequest {
  readonly screens: readonly Screen[];
  /** Event lists in perf's syntax, as `--event` gives them. */
  readonly events?: readonly string[];
  /** More events, from libpfm4 or another source. Each keeps its name. */
  readonly groups?: readonly EventGroup[];
  readonly catalog: EventCatalog;
  /** Leaves kernel mode out of every event whose modifiers do not choose, unless it happens only there. */
  readonly userModeOnly?: boolean;
}

type Operands = ReadonlyMap<string, Operand>;
type Times = Partial<Record<NonNullable<Variable['needs']>, number>>;

const TASK_CLOCK = 1n;

const prefixOf = (screen: Screen): string => snakeCase(screen.name) || 'screen';

export function eventOfCounter({ alias, source, location }: ScreenCounter, catalog: EventCatalog): PerfEvent {
  if ('resolved' in source) return source.resolved;
  if ('type' in source) return catalog.fromTypeAndConfig(source.type, source.config);
  return at(location, () => at(`counter ${quoted(alias)}`, () => catalog.eventOrAbsent(source.event)));
}

function operandsOf(screen: Screen, catalog: EventCatalog, table: CounterTable, notes: string[]): Operands {
  notes.push(...(screen.omissions ?? []));
  if (screen.unavailable)
    notes.push(`screen ${quoted(screen.name)} is unavailable here: ${screen.unavailable}`);
  return new Map(
    mapAll(screen.counters, (counter) => {
      const { alias, source, location } = counter;
      const event = eventOfCounter(counter, catalog);
      if (event.absence && !screen.unavailable) {
        notes.push(`${location}: counter ${quoted(alias)} is not counted here: ${event.absence}`);
      }
      // Vendors' formulas expect the unit that perf shows.
      if ('resolved' in source)
        return [alias, { index: table.addOperand(event, source.metric), scale: event.scale }];
      const index = table.add(event, `${prefixOf(screen)}_${snakeCase(alias) || 'event'}`);
      // A type and a config give the raw count, as in tiptop.
      return [
        alias,
        { index, scale: 'event' in source ? baseUnitOf(event).scale : 1, isLevel: event.accounted?.isLevel },
      ];
    }),
  );
}

/** The counters that a column reads. A time that one of its variables needs joins the plan here. */
function countersOf(column: Column, operands: Operands, table: CounterTable, times: Times): number[] {
  const indices = [...namesIn(column.expression)].flatMap((name) => {
    const variable = variableNamed(name, operands);
    if (variable === undefined) return operands.get(name)?.index ?? [];
    if (variable.needs === undefined) return [];
    times[variable.needs] ??= table.addTime(variable.needs === 'userTime' ? 'user_time' : 'system_time');
    return times[variable.needs] ?? [];
  });
  return [...new Set(indices)];
}

function metricNameOf(screen: Screen, column: Column): string {
  const name = snakeCase(column.metric ?? '') || snakeCase(column.header) || 'column';
  return gaugeName(screen.name === OVERVIEW ? name : `${prefixOf(screen)}_${name}`);
}

function helpOf({ description, header, formula }: Column, level: CacheLevel | undefined): string {
  // "(unknown)" is what tiptop writes for a column without a description.
  const subject = description?.trim() && description !== '(unknown)' ? description : header;
  const cache = level ? `, in ${CACHE_NAMES[level]}` : '';
  return `${subject.trim().replace(/\.$/, '')}${cache}: ${formula}`.replace(/\s+/g, ' ').trim();
}

function distinct(bundles: readonly Bundle[]): Bundle[] {
  return [
    ...new Map(bundles.map((bundle) => [`${bundle.strict} ${bundle.counters.toSorted()}`, bundle])).values(),
  ];
}

/** Throws a UsageError for a faulty event, and for one of `events` that this host lacks. */
export function buildPlan(request: PlanRequest): { plan: Plan } & Remarks {
  const { screens, events = [], catalog, userModeOnly = false } = request;
  const warnings: string[] = [];
  const notes: string[] = [];
  const table = new CounterTable(userModeOnly, warnings, catalog);
  const cpuTime = table.add(catalog.fromTypeAndConfig(EVENT_TYPE.software, TASK_CLOCK), 'cpu');
  const times: Times = { cpuTime };

  const columns = mapAll(screens, (screen) => {
    const operands = operandsOf(screen, catalog, table, notes);
    return screen.columns.map((column) => ({
      screen,
      column,
      counters: countersOf(column, operands, table, times),
      evaluate: compileExpression(column.expression, operands),
      dependsOnWindowLength: dependsOnWindowLength(column.expression, operands),
      shown: column.shown,
      exceeds: column.threshold && compileExpression(column.threshold, operands),
    }));
  }).flat();
  const bundleOf = (group: EventGroup, add: 'add' | 'addUnderItsName'): Bundle => ({
    counters: [...new Set(group.events.map((event) => table[add](event, spelledMetricName(event))))],
    strict: !group.weak,
  });
  const groups = [
    ...events.flatMap((list) => catalog.parse(list)).map((group) => bundleOf(group, 'add')),
    ...(request.groups ?? []).map((group) => bundleOf(group, 'addUnderItsName')),
  ];

  const names = new NameRegistry();
  const counters = table.finish(names);
  const gauges = columns.map(({ screen, column, ...computation }): Gauge => {
    const level = computation.counters.map((index) => counters[index]?.cacheLevel).find(Boolean);
    const metric = names.describe(metricNameOf(screen, column), helpOf(column, level));
    return { screen: screen.name, metric, ...computation };
  });
  const ratios = gauges.map((gauge) => ({
    counters: gauge.counters.filter((index) => counters[index]?.event?.encodings.length),
    strict: false,
  }));
  const bundles = distinct([...groups, ...ratios].filter((bundle) => bundle.counters.length > 1));
  const [cycles, instructions] = ['cycles', 'instructions'].map((name) => {
    const index = counters.findIndex(({ event }) => event && genericNameOf(event) === name);
    return index < 0 ? undefined : index;
  });
  const { userTime, systemTime } = times;
  return {
    plan: {
      counters,
      bundles,
      gauges,
      cpuTime,
      userTime,
      systemTime,
      ...table.accountedTimes(),
      cycles,
      instructions,
    },
    warnings,
    notes,
  };
}
