import { DUMMY_EVENT } from '../engine/counting/attr.js';
import type { EventCatalog } from '../events/catalog.js';
import { encodingOf, eventOf } from '../events/encodings.js';
import type { EventEncoding } from '../events/event.js';
import { leads, needsSlots, slotsFor } from '../events/slots.js';
import { buildPlan } from '../plan/build-plan.js';
import type { Counter, Gauge, Plan } from '../plan/plan.js';
import type { Frame } from '../screens/frame.js';
import type { Screen } from '../screens/screen.js';
import type { StatEvent, StatGroup } from './event.js';
import type { Figure } from './ratios.js';
import type { Metric, Operands } from './rows.js';
import { asToolEvent, type EventSetup } from './selection.js';

export interface MetricRules {
  /** Whether a metric's events are scheduled together. */
  readonly grouped: boolean;
  /** Whether metrics may share events. */
  readonly merged: boolean;
  /** Whether events are added for thresholds alone. */
  readonly thresholds: boolean;
}

/** The operand of each counter of the plan that is counted for one metric. */
type Binding = ReadonlyMap<number, number>;

function eventOfCounter({ event, name }: Counter): StatEvent {
  const { type, config } = DUMMY_EVENT;
  return event ?? asToolEvent(eventOf(name, [encodingOf('software', 'software', type, { config })]));
}

function frameOf(plan: Plan, binding: Binding, operands: Operands): Frame {
  const column = (read: (operand: number) => number): Float64Array =>
    Float64Array.from(plan.counters, (_, counter) => read(binding.get(counter) ?? -1));
  const { seconds, scope } = operands;
  const deltas = column(operands.delta);
  const percentOf = (counter = -1): number => (deltas[counter] ?? Number.NaN) / seconds / 1e7;
  return {
    totals: column(operands.total),
    deltas,
    seconds,
    scope,
    cpuPercent: percentOf(plan.cpuTime),
    userPercent: percentOf(plan.userTime),
    systemPercent: percentOf(plan.systemTime),
    lastCpu: Number.NaN,
    threadCount: Number.NaN,
  };
}

function figureOf({ evaluate, exceeds, metric, shown }: Gauge, frame: Frame): Figure {
  const result = evaluate(frame) * (shown?.factor ?? 1);
  const value = Number.isFinite(result) ? result : undefined;
  const verdict = value === undefined ? undefined : exceeds?.(frame);
  const alarming = Number.isFinite(verdict) ? verdict !== 0 : undefined;
  const style = shown
    ? { unit: `${shown.unit}  ${shown.name}`.trim(), decimals: shown.unit === '%' ? 1 : 2 }
    : { unit: metric.name, decimals: value && Math.abs(value) < 0.1 ? 6 : 3 };
  return { value, ...style, alarming, requested: true };
}

/** Hands out events for the counters of a plan. */
class Binder {
  readonly groups: StatGroup[] = [];
  /** The first operand of each counter. */
  readonly anywhere = new Map<number, number>();
  private readonly bindings: Binding[] = [];
  private operands = 0;

  constructor(
    private readonly plan: Plan,
    private readonly rules: MetricRules,
  ) {}

  bind(counters: readonly number[]): Binding {
    const { grouped, merged } = this.rules;
    const superset = this.bindings.find((other) => counters.every((counter) => other.has(counter)));
    if (merged && superset) return superset;
    const events: StatEvent[] = [];
    const binding = new Map<number, number>();
    for (const index of counters) {
      const counter = this.plan.counters[index];
      const shared = merged && !grouped ? this.anywhere.get(index) : undefined;
      const operand = shared ?? this.operands++;
      if (counter && shared === undefined) events.push({ ...eventOfCounter(counter), operand });
      if (!this.anywhere.has(index)) this.anywhere.set(index, operand);
      binding.set(index, operand);
    }
    for (const set of grouped ? [events] : events.map((event) => [event]))
      this.groups.push({ events: set, weak: true });
    this.bindings.push(binding);
    return binding;
  }
}

/**
 * A CPU has one `slots` counter, so two groups that it leads would take turns. Its fractions need no counter, so
 * a metric that reads one takes all those of the plan, and other metrics can then share its group.
 */
function withAllFractions(plan: Plan, counters: readonly number[]): readonly number[] {
  const encodingsOf = (counter: number): readonly EventEncoding[] =>
    plan.counters[counter]?.event?.encodings ?? [];
  const leaders = counters.flatMap(encodingsOf).filter(needsSlots).map(slotsFor);
  const fractions = [...plan.counters.keys()].filter((counter) =>
    encodingsOf(counter).some((member) => leaders.some((leader) => leads(leader, member))),
  );
  return [...new Set([...counters, ...fractions])];
}

/** A screen whose columns are the thresholds of another, so that the plan says which counters those read. */
function thresholdsOf(screen: Screen): Screen {
  const columns = screen.columns.map((column) => ({
    ...column,
    expression: column.threshold ?? column.expression,
  }));
  return { ...screen, columns };
}

/** The columns of screens as metrics, with the events that they need. The formulas are the exporter's own. */
export function metricsOf(
  screens: readonly Screen[],
  catalog: EventCatalog,
  rules: MetricRules,
): Pick<EventSetup, 'metrics' | 'metricGroups' | 'warnings'> {
  const { plan, warnings, notes } = buildPlan({
    screens: [...screens, ...screens.map(thresholdsOf)],
    catalog,
  });
  const [gauges, thresholds] = [
    plan.gauges.slice(0, plan.gauges.length / 2),
    plan.gauges.slice(plan.gauges.length / 2),
  ];
  const countersOf = ({ counters }: Gauge): readonly number[] =>
    counters.length > 0 ? counters : [plan.cpuTime];
  const binder = new Binder(plan, rules);
  const widen = (counters: readonly number[]): readonly number[] =>
    rules.merged && rules.grouped ? withAllFractions(plan, counters) : counters;
  const sizeOf = ({ counters }: Gauge): number => widen(counters).length;
  // The largest go first, so that smaller ones can share their groups.
  const bySize = gauges.toSorted((a, b) => sizeOf(b) - sizeOf(a));
  const bindings = new Map(bySize.map((gauge) => [gauge, binder.bind(widen(countersOf(gauge)))]));
  for (const { counters } of rules.thresholds ? thresholds : []) {
    if (counters.some((counter) => !binder.anywhere.has(counter))) binder.bind(counters);
  }
  const metrics = gauges.map((gauge): Metric => {
    const binding = new Map([...binder.anywhere, ...(bindings.get(gauge) ?? [])]);
    return {
      shownBeside: binding.get(countersOf(gauge)[0] ?? -1) ?? -1,
      figure: (operands) => figureOf(gauge, frameOf(plan, binding, operands)),
    };
  });
  return { metrics, metricGroups: binder.groups, warnings: [...new Set([...warnings, ...notes])] };
}
