import type { EventCatalog } from '../events/catalog.js';
import type { VendorMetric } from '../events/vendor/data.js';
import { UsageError } from '../support/errors.js';
import { quoted } from '../support/printable.js';
import { MetricBinder } from './metrics/binder.js';
import { metricColumn, metricScreen } from './metrics/metric-screen.js';
import type { Column, Screen } from './screen.js';

/** Every metric and group that the vendor's files have for this CPU. */
export function vendorScreenNames({ vendor }: EventCatalog): string[] {
  return [...new Set(vendor.metrics.flatMap(({ name, groups }) => [name, ...groups]))];
}

const RAPL_AS_MICROJOULES = /power@energy\\-pkg@ \* 61\b/;

const binderOf = (catalog: EventCatalog): MetricBinder =>
  new MetricBinder(catalog, catalog.vendor.metrics, new Map(), true);

function columnOrFault(metric: VendorMetric, binder: MetricBinder, thresholds: boolean): Column | string {
  const fault = (cause: string): string => `the metric ${quoted(metric.name)} is unsupported: ${cause}`;
  if (RAPL_AS_MICROJOULES.test(metric.formula)) {
    return fault(
      "it takes RAPL's unit of energy for 61 microjoules, which Linux's is not; use the screen power",
    );
  }
  try {
    return metricColumn(metric, binder, thresholds);
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    // A threshold reads other metrics, and one of those being unsupported takes nothing from this one's value.
    return thresholds ? columnOrFault(metric, binder, false) : fault(error.message);
  }
}

/** Why each metric that cannot be used here cannot. */
export function metricFaults(catalog: EventCatalog): Map<VendorMetric, string> {
  const { metrics } = catalog.vendor;
  const binder = binderOf(catalog);
  return new Map(
    metrics.flatMap((metric) => {
      const fault = columnOrFault(metric, binder, false);
      return typeof fault === 'string' ? [[metric, fault]] : [];
    }),
  );
}

/** A vendor's metric or group of metrics, in any case. Thresholds are a choice because they can need more events. */
export function findVendorScreen(
  wanted: string,
  catalog: EventCatalog,
  { thresholds = false } = {},
): Screen | undefined {
  const name = vendorScreenNames(catalog).find((each) => each.toLowerCase() === wanted.toLowerCase());
  if (name === undefined) return undefined;
  const { metrics } = catalog.vendor;
  const members = metrics.filter((metric) => metric.name === name || metric.groups.includes(name));
  const binder = binderOf(catalog);
  const results = members.map((metric) => columnOrFault(metric, binder, thresholds));
  const faults = results.filter((result) => typeof result === 'string');
  if (faults.length === results.length) throw new UsageError(faults[0] ?? '');
  const columns = results
    .filter((result) => typeof result !== 'string')
    // The screen's name is already the start of the gauge's.
    .map((column) =>
      column.shown?.name === name
        ? { ...column, metric: column.shown.factor === 1 ? 'value' : 'ratio' }
        : column,
    );
  const description =
    members.find((metric) => metric.name === name)?.description ?? `The vendor's group ${name}`;
  return { ...metricScreen({ name, description }, columns, binder.events), omissions: faults };
}
