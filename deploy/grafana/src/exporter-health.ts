import type { Section } from './dashboard.js';
import { graph } from './graphs.js';
import { type PanelBuilder, PER_SECOND } from './panel.js';
import { selector, WINDOW } from './promql.js';
import { table } from './tables.js';

/** The selector of a metric on the chosen node. */
type Own = (metric: string) => string;

function rateBy(label: string, series: string): string {
  return `sum by (${label}) (rate(${series}[${WINDOW}]))`;
}

function events(own: Own): PanelBuilder {
  return table(
    {
      title: 'Events',
      help: 'Each configured event, with ok or the reason why it is not counted. hwc-exporter doctor on the node gives the remedy.',
    },
    ['event', 'reason'],
    [
      {
        title: 'Missing',
        unit: 'bool_yes_no',
        expression: `1 - max by (event, reason) (${own('hwc_event_available')})`,
      },
    ],
  );
}

function completeness(own: Own): PanelBuilder[] {
  return [
    graph(
      {
        title: 'Multiplexing',
        unit: 'percentunit',
        help: 'The lowest share of time that an event had a hardware counter. Counts are scaled up from that share, so the lower it is, the rougher they are.',
        whenMissing: 'Nothing is multiplexed',
      },
      { Coverage: `min(${own('hwc_host_coverage_ratio')})` },
    ).max(1),
    graph(
      {
        title: 'Skipped targets',
        unit: 'short',
        help: 'Live targets without counters or without a series of their own. series_budget is normal for processes, which then add up in [other]; any other reason means missing counts.',
        whenMissing: 'Nothing is skipped',
      },
      { '{{scope}}: {{reason}}': `max by (scope, reason) (${own('hwc_exporter_skipped_targets')})` },
    ),
  ];
}

function failures(own: Own): PanelBuilder[] {
  return [
    graph(
      {
        title: 'Errors',
        unit: PER_SECOND,
        help: 'Failures to open a counter, to read one or to answer a scrape, and overflows of the maps of the bpf engine. All should stay at zero.',
      },
      {
        '{{operation}}': rateBy('operation', own('hwc_exporter_errors_total')),
        'overflow: {{kind}}': rateBy('kind', own('hwc_exporter_map_overflows_total')),
      },
    ),
    graph(
      {
        title: 'Descriptors',
        unit: 'short',
        help: 'File descriptors that hold counters, and how many may. When the two meet, targets are skipped.',
      },
      {
        'In use': `max(${own('hwc_exporter_descriptors')})`,
        Budget: `max(${own('hwc_exporter_descriptor_budget')})`,
      },
    ),
  ];
}

function connections(own: Own): PanelBuilder[] {
  return [
    graph(
      {
        title: 'OTLP exports',
        unit: PER_SECOND,
        help: 'Pushes to the OTLP endpoint, by result. While they fail, the backend has a gap.',
        whenMissing: 'OTLP is off',
      },
      { '{{result}}': rateBy('result', own('hwc_exporter_otlp_exports_total')) },
    ),
    graph(
      {
        title: 'Pod watch errors',
        unit: PER_SECOND,
        help: 'Failed requests to the Kubernetes API. While they last, new pods go by their UIDs and belong to no workload.',
        whenMissing: 'Pods are not watched',
      },
      { '{{reason}}': rateBy('reason', own('hwc_exporter_kubernetes_errors_total')) },
    ),
  ];
}

function cost(own: Own): PanelBuilder[] {
  // Other exporters on the node have process_ metrics too.
  const ours = `and on (cluster, job, instance) ${own('hwc_exporter_build_info')}`;
  return [
    graph(
      {
        title: 'Exporter CPU',
        unit: 'percentunit',
        help: 'Share of one CPU that the exporter uses. What the kernel spends on counters at a context switch is not in it.',
      },
      { CPU: `sum(rate(${own('process_cpu_seconds_total')}[${WINDOW}]) ${ours})` },
    ),
    graph(
      {
        title: 'Exporter memory',
        unit: 'bytes',
        help: 'Resident memory of the exporter. It should follow the number of series, and not grow without them.',
      },
      { Resident: `max(${own('process_resident_memory_bytes')} ${ours})` },
    ),
    graph(
      {
        title: 'Scrape time',
        unit: 's',
        help: 'Time to read the counters and to write them as text. Their sum should stay far below the scrape timeout.',
      },
      {
        Read: `max(${own('hwc_exporter_read_duration_seconds')})`,
        Render: `max(${own('hwc_exporter_render_duration_seconds')})`,
      },
    ),
    graph(
      {
        title: 'Series',
        unit: 'short',
        help: 'Series that each scope adds to a scrape. To store fewer, take the largest out of --scope or lower its budget.',
      },
      { '{{scope}}': `max by (scope) (${own('hwc_exporter_series')})` },
    ),
  ];
}

export function exporterHealth(onNode: readonly string[]): Section {
  const own: Own = (metric) => selector(metric, onNode);
  return {
    title: 'Exporter health',
    lines: [[events(own)], completeness(own), failures(own), connections(own), cost(own)],
  };
}
