import type { EventCatalog } from '../../events/catalog.js';
import type { PerfEvent } from '../../events/event.js';
import type { VendorMetric } from '../../events/vendor/data.js';
import { UsageError } from '../../support/errors.js';
import type { Screen } from '../screen.js';
import { MetricBinder } from './binder.js';
import { metricColumn, metricScreen, type Title, unavailableScreen } from './metric-screen.js';

export interface TemplateColumn {
  readonly name: string;
  readonly header: string;
  readonly places: number;
  readonly description: string;
  /** In perf's dialect, as is the threshold. */
  readonly formula: string;
  readonly threshold?: string | undefined;
  /** `%` for a share. */
  readonly unit?: string;
}

/** A built-in screen for one kind of host, written as vendors write their metrics. */
export interface ScreenTemplate {
  /** The events, by the names that the formulas use. A string is in perf's syntax. */
  readonly events?: Readonly<Record<string, string | PerfEvent>>;
  /** Formulas that the columns share. */
  readonly terms?: Readonly<Record<string, string>>;
  readonly columns: readonly TemplateColumn[];
  /** Whether each event is exported as a counter, `<screen>_<name>`. */
  readonly exportsEvents?: boolean;
}

export interface HostScreen extends Title {
  /** A string says why this host has no such screen. */
  readonly template: (catalog: EventCatalog) => ScreenTemplate | string;
}

function metricOf(column: Pick<TemplateColumn, 'name' | 'formula'> & Partial<TemplateColumn>): VendorMetric {
  const { name, formula, description = '', threshold, unit = '' } = column;
  return { name, formula, description, threshold, unit, scale: unit === '%' ? 100 : 1, groups: [] };
}

function instantiate(
  title: Title,
  { events = {}, terms = {}, columns, exportsEvents }: ScreenTemplate,
  catalog: EventCatalog,
): Screen {
  const named = Object.entries(events).map(
    ([name, event]) => [name, typeof event === 'string' ? { ...catalog.event(event), name } : event] as const,
  );
  const shared = Object.entries(terms).map(([name, formula]) => ({ name, formula }));
  const binder = new MetricBinder(catalog, [...shared, ...columns].map(metricOf), new Map(named));
  const bound = columns.map((column) => ({
    ...metricColumn(metricOf(column), binder, true),
    header: column.header,
    format: `%${column.header.length}.${column.places}f`,
  }));
  const exported = new Map(exportsEvents ? named.map(([name]) => [name, `${title.name} ${name}`]) : []);
  return metricScreen(title, bound, binder.events, exported);
}

/** A PMU that is not as the template expects makes this screen unavailable, and does not stop the exporter. */
export function screenOnHost({ template, ...title }: HostScreen, host: EventCatalog): Screen {
  const catalog = host.kernelOnly;
  try {
    const found = template(catalog);
    return typeof found === 'string' ? unavailableScreen(title, found) : instantiate(title, found, catalog);
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    return unavailableScreen(title, error);
  }
}
