import type { EventCatalog } from '../../events/catalog.js';
import { absentEventOf } from '../../events/encodings.js';
import type { PerfEvent } from '../../events/event.js';
import { matchesCpuOrTwin } from '../../events/vendor/cpu-id.js';
import type { VendorMetric } from '../../events/vendor/data.js';
import { UsageError } from '../../support/errors.js';
import { quoted } from '../../support/printable.js';
import { constantValue } from '../expression/compile.js';
import { parseExpression } from '../expression/parse.js';
import type { Expression, QUERIES } from '../expression/syntax.js';
import { UNKNOWN } from '../frame.js';
import { HostConstants, numberOf } from './constants.js';

const WITH_R_MODIFIER = /^(?:([^@:]+):|(\w+)@([^@,]+)[^@]*@:?)[a-zA-Z]*R[a-zA-Z]*$/;

/** As C's `rint`, with which perf makes a count of the latency. */
function roundHalfToEven(value: number): number {
  return value % 1 === 0.5 ? 2 * Math.round(value / 2) : Math.round(value);
}

/**
 * The cycles that `EVENT:R` or `pmu@EVENT@R` stands for; undefined for any other name. Where the vendor's files
 * have no figure perf takes 0, which would pass for a measurement, so this throws.
 */
function retirementLatency(
  name: string,
  metricPmu: string | undefined,
  catalog: EventCatalog,
): number | undefined {
  const [, bare, pmu = metricPmu, event = bare] = WITH_R_MODIFIER.exec(name) ?? [];
  if (event === undefined) return undefined;
  const statistic = catalog.options.retirementLatency ?? 'mean';
  const cycles = catalog.vendor.events
    .get(event.toLowerCase())
    ?.find((each) => pmu === undefined || (each.pmu ?? 'cpu') === pmu)?.retirementLatency[statistic];
  if (cycles !== undefined) return roundHalfToEven(cycles);
  throw new UsageError(
    `it needs the retirement latency of ${quoted(event)}, which the vendor's files do not give and only sampling (timed PEBS) can measure`,
  );
}

const CPU_TERM = /,cpu=(\w+)(?=[,/])/;

/**
 * An event of a formula, where `msr/tsc,cpu=cpu_core/` counts only on the CPUs of that PMU. A task's counter would
 * count on every CPU, so such an event is treated as an uncore one, which follows no task.
 */
function eventWithCpuTerm(spelling: string, catalog: EventCatalog): PerfEvent {
  const pmu = CPU_TERM.exec(spelling)?.[1];
  const event = catalog.eventOrAbsent(spelling.replace(CPU_TERM, ''));
  if (pmu === undefined) return event;
  const cpus = catalog.corePmus.find(({ name }) => name === pmu)?.cpus;
  if (!cpus) return absentEventOf(spelling, `this host has no core PMU ${quoted(pmu)}`);
  const encodings = event.encodings.map((encoding) => ({
    ...encoding,
    pmu: `${encoding.pmu} on ${pmu}`,
    kind: 'uncore' as const,
    cpus: cpus.filter((cpu) => encoding.cpus?.includes(cpu) ?? true),
  }));
  return { ...event, name: spelling, kernelName: undefined, encodings };
}

// References multiply, so a few short formulas could otherwise fill the memory.
const MAX_TERMS = 50_000;
const DEEPEST = 1000;
const ANY_THREAD = 1n << 21n;

export const times = (left: Expression, right: Expression): Expression => ({
  kind: 'binary',
  operator: '*',
  left,
  right,
});

/**
 * Turns a formula in perf's dialect into a screen's expression for this host. References to other metrics are
 * written out, constants get their values, and a branch that cannot be taken here is dropped with its events.
 */
export class MetricBinder {
  /** Every event met so far, by the name that stands for it in the expressions. */
  readonly events: Map<string, PerfEvent>;
  private readonly constants: HostConstants;
  private terms = 0;
  private depth = 0;

  constructor(
    private readonly catalog: EventCatalog,
    private readonly metrics: readonly VendorMetric[],
    ownEvents: ReadonlyMap<string, PerfEvent> = new Map(),
    /** Whether formulas read counts before an event's scale, as those that are written for perf do. */
    private readonly rawCounts = false,
  ) {
    this.events = new Map(ownEvents);
    this.constants = new HostConstants(catalog);
  }

  /** Throws a UsageError that gives the cause alone. */
  bind(formula: string, pmu: string | undefined): Expression {
    this.terms = 0;
    this.depth = 0;
    return this.bindTerm(parseExpression(formula, 'perf'), pmu);
  }

  private bindTerm(expression: Expression, pmu: string | undefined): Expression {
    if (++this.terms > MAX_TERMS || ++this.depth > DEEPEST) {
      throw new UsageError('it refers to itself, or is too large once its references are written out');
    }
    const bound = this.bindParts(expression, pmu);
    this.depth--;
    return bound;
  }

  private bindParts(expression: Expression, pmu: string | undefined): Expression {
    const bind = (part: Expression): Expression => this.bindTerm(part, pmu);
    switch (expression.kind) {
      case 'name':
        return this.name(expression.name, pmu);
      case 'query':
        return expression.query === 'aggr_nr'
          ? this.countersAdded(expression.subject, pmu)
          : numberOf(this.answer(expression.query, expression.subject, pmu));
      case 'negate':
        return { kind: 'negate', operand: bind(expression.operand) };
      case 'binary':
        return { ...expression, left: bind(expression.left), right: bind(expression.right) };
      case 'choice': {
        const { ifTrue, ifFalse } = expression;
        const condition = bind(expression.condition);
        const known = constantValue(condition);
        if (Number.isFinite(known)) return bind(known === 0 ? ifFalse : ifTrue);
        return { kind: 'choice', condition, ifTrue: bind(ifTrue), ifFalse: bind(ifFalse) };
      }
      default:
        return expression;
    }
  }

  private name(name: string, pmu: string | undefined): Expression {
    if (name.startsWith('#')) return this.constants.named(name);
    if (name === 'NaN') return numberOf(UNKNOWN);
    if (name === 'duration_time') return { kind: 'name', name };
    const named = this.metrics.filter((metric) => metric.name === name);
    const metric = named.find((each) => each.pmu === pmu) ?? named.find((each) => each.pmu === undefined);
    if (metric) return this.bindTerm(parseExpression(metric.formula, 'perf'), pmu);
    const latency = retirementLatency(name, pmu, this.catalog);
    if (latency !== undefined) return numberOf(latency);

    const alias = this.aliasOf(name, pmu);
    const scaled: Expression = { kind: 'delta', operand: { kind: 'name', name: alias } };
    const { scale, encodings } = this.event(alias);
    const count = this.rawCounts && scale !== 1 ? times(scaled, numberOf(1 / scale)) : scaled;
    // Such an event also counts the other thread of the core, whatever runs there.
    const countsSibling = encodings.some(
      ({ pmu, attributes }) => pmu === 'cpu' && (attributes.config & ANY_THREAD) !== 0n,
    );
    return countsSibling ? times(count, this.constants.wholeCores(UNKNOWN)) : count;
  }

  private answer(query: (typeof QUERIES)[number], subject: string, pmu: string | undefined): number {
    if (query === 'strcmp_cpuid_str') return Number(matchesCpuOrTwin(subject, this.catalog.cpu));
    const encodings = this.events.get(this.aliasOf(subject, pmu))?.encodings ?? [];
    if (query === 'has_event') return Number(encodings.length > 0);
    if (encodings[0]?.kind !== 'uncore') return encodings.length > 0 ? 1 : UNKNOWN;
    // The count is for one socket, because the formulas multiply it by #num_packages.
    return encodings.flatMap(({ cpus }) => cpus ?? []).length / this.constants.sockets;
  }

  /** How many counters add up to the event's count in a series. */
  private countersAdded(subject: string, pmu: string | undefined): Expression {
    const [first] = this.event(this.aliasOf(subject, pmu)).encodings;
    if (first && first.kind !== 'uncore') throw new UsageError('aggr_nr() is known only for uncore events');
    return times(numberOf(this.answer('source_count', subject, pmu)), this.constants.named('#num_packages'));
  }

  private aliasOf(name: string, pmu: string | undefined): string {
    if (this.events.has(name)) return name;
    const plain = name === 'TSC' ? 'msr/tsc/' : name.replaceAll('@', '/');
    // A metric for one kind of core means that kind's events; those of other PMUs keep their names.
    const onPmu = pmu && !plain.includes('/') ? plain.replace(/^([^:]*):?/, `${pmu}/$1/`) : plain;
    const alias = this.event(onPmu).encodings.length > 0 || this.isCoreEvent(plain) ? onPmu : plain;
    this.event(alias);
    return alias;
  }

  private isCoreEvent(spelling: string): boolean {
    return this.event(spelling).encodings[0]?.kind === 'core';
  }

  private event(spelling: string): PerfEvent {
    const event = this.events.get(spelling) ?? eventWithCpuTerm(spelling, this.catalog);
    this.events.set(spelling, event);
    return event;
  }
}
