import { absentEventOf } from '../../events/encodings.js';
import type { PerfEvent } from '../../events/event.js';
import type { VendorMetric } from '../../events/vendor/data.js';
import { quoted } from '../../support/printable.js';
import { namesIn } from '../expression/syntax.js';
import type { Column, Screen } from '../screen.js';
import { type MetricBinder, times } from './binder.js';
import { numberOf } from './constants.js';

const NARROWEST_COLUMN = 9;

export interface Title {
  readonly name: string;
  readonly description: string;
}

/** A metric in percent becomes a ratio; any other keeps the vendor's unit. */
export function metricColumn(metric: VendorMetric, binder: MetricBinder, withThreshold: boolean): Column {
  const { formula, threshold, pmu, unit } = metric;
  const name = pmu ? `${metric.name} ${pmu}` : metric.name;
  const factor = /^(%|percent)/i.test(unit) ? 100 : 1;
  const header = ` ${name}`.padStart(NARROWEST_COLUMN);
  const subject = (metric.description || name).replace(/\.$/, '');
  return {
    header,
    format: `%${Math.min(header.length, 100)}.3f`,
    description: factor === 1 && unit ? `${subject} (${unit})` : subject,
    formula,
    expression: times(binder.bind(formula, pmu), numberOf(metric.scale / factor)),
    metric: factor === 1 ? name : `${name} ratio`,
    shown: { name, factor, unit },
    threshold: withThreshold && threshold ? binder.bind(threshold, pmu) : undefined,
  };
}

/** `metrics` names the events to export as counters; the rest only feed the columns. */
export function metricScreen(
  { name, description }: Title,
  columns: readonly Column[],
  events: ReadonlyMap<string, PerfEvent>,
  metrics: ReadonlyMap<string, string> = new Map(),
): Screen {
  const aliases = new Set<string>();
  for (const { expression, threshold } of columns) {
    namesIn(expression, aliases);
    if (threshold) namesIn(threshold, aliases);
  }
  const counters = [...aliases].flatMap((alias) => {
    const resolved = events.get(alias);
    const metric = metrics.get(alias);
    return resolved ? { alias, source: { resolved, metric }, location: `screen ${quoted(name)}` } : [];
  });
  const sources = counters.map(({ source }) => source.resolved);
  return {
    name,
    description,
    counters,
    columns,
    definition: { name, desc: description, counters: [], columns: [] },
    perSocket: sources.some(({ encodings }) => encodings[0]?.kind === 'uncore'),
    unavailable: sources.every(({ absence }) => absence) ? sources[0]?.absence : undefined,
  };
}

/** One absent event, named after the screen, carries the reason to the logs, `doctor` and `hwc_event_available`. */
export function unavailableScreen(title: Title, cause: string | Error): Screen {
  const source = { resolved: absentEventOf(title.name, cause), metric: undefined };
  const counters = [{ alias: title.name, source, location: `screen ${quoted(title.name)}` }];
  return { ...metricScreen(title, [], new Map()), counters, unavailable: source.resolved.absence };
}
