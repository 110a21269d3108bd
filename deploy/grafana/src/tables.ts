import { TableSortByFieldStateBuilder } from '@grafana/grafana-foundation-sdk/common';
import { PromQueryFormat } from '@grafana/grafana-foundation-sdk/prometheus';
import { PanelBuilder } from '@grafana/grafana-foundation-sdk/table';
import { type Breakdown, byWorkload, whyMissing } from './breakdowns.js';
import { labelColumn } from './label-columns.js';
import { type Caption, captioned, query, refIdOf } from './panel.js';
import { among, ranked } from './promql.js';
import * as quantities from './quantities.js';

const ROWS = 50;

/** Grafana gives each column 150 pixels or more, so that a table of eight would scroll sideways. */
const widthOf = (heading: string, isSorted: boolean): number =>
  (isSorted ? 44 : 28) + 7 * Math.max(heading.length, 6);
const LABEL_WIDTH = 100;

export interface Column {
  readonly title: string;
  readonly unit: string;
  readonly expression: string;
}

/** A row for each set of values of `labels`, sorted by the first column. */
export function table(
  caption: Caption,
  labels: readonly string[],
  columns: readonly [Column, ...Column[]],
): PanelBuilder {
  const [first] = columns;
  const titles = Object.fromEntries(columns.map(({ title }, index) => [`Value #${refIdOf(index)}`, title]));
  const headings = labels
    .map((label) => [label, labelColumn(label).heading])
    .filter(([label, heading]) => label !== heading);
  const order = [...labels, ...Object.keys(titles)].map((field, index) => [field, index]);
  const panel = captioned(new PanelBuilder(), caption)
    .height(7)
    .filterable(true)
    .minWidth(LABEL_WIDTH)
    .sortBy([new TableSortByFieldStateBuilder().displayName(first.title).desc(true)])
    .targets(
      columns.map(({ expression }, index) =>
        query(expression, index).instant().format(PromQueryFormat.Table),
      ),
    )
    .withTransformation({ id: 'merge', options: {} })
    .withTransformation({
      id: 'organize',
      options: {
        excludeByName: { Time: true, pod_uid: true },
        indexByName: Object.fromEntries(order),
        // Grafana leaves the query's letter out when there is only one result.
        renameByName: { ...Object.fromEntries(headings), ...titles, Value: first.title },
      },
    });
  // Otherwise each empty cell would repeat what the panel says when it has no data.
  panel.overrideByRegexp('/.*/', [{ id: 'noValue', value: '-' }]);
  panel.overrideByFieldType('string', [{ id: 'custom.wrapText', value: true }]);
  for (const { title, unit } of columns) {
    panel.overrideByName(title, [
      { id: 'unit', value: unit },
      { id: 'decimals', value: unit === 'none' ? 0 : 2 },
      { id: 'custom.width', value: widthOf(title, title === first.title) },
      { id: 'custom.filterable', value: false },
    ]);
  }
  for (const label of labels) {
    const { heading, properties } = labelColumn(label);
    if (properties.length > 0) panel.overrideByName(heading, [...properties]);
  }
  return panel;
}

/** The members of a breakdown that are highest in the first quantity. */
export function ranking(
  { title, help }: Caption,
  breakdown: Breakdown,
  [rankBy, ...others]: readonly [quantities.Quantity, ...quantities.Quantity[]],
  narrow = (vector: string): string => vector,
): PanelBuilder {
  const { selection, named } = breakdown;
  const highest = ranked('topk', ROWS, narrow(rankBy.of(selection)));
  return table(
    {
      title,
      help: `${help} Shows the first ${ROWS}, at the end of the time range.`,
      whenMissing: whyMissing(rankBy, breakdown),
    },
    selection.by,
    [
      { ...rankBy, expression: named(highest) },
      ...others.map((quantity) => ({
        ...quantity,
        expression: named(among(quantity.of(selection), selection.by, highest)),
      })),
    ],
  );
}

export function busiest(caption: Caption, breakdown: Breakdown): PanelBuilder {
  const { CPU, IPC, CACHE_MISS_RATIO, CACHE_MPKI, BRANCH_MISS_RATIO } = quantities;
  const help = `${caption.help} Busiest first; a hardware column is empty where its events are not counted, and a cache column covers only nodes of the chosen Cache level.`;
  return ranking({ ...caption, help }, breakdown, [
    CPU,
    IPC,
    CACHE_MISS_RATIO,
    CACHE_MPKI,
    BRANCH_MISS_RATIO,
  ]);
}

export function busiestWorkloads(matchers: readonly string[]): PanelBuilder {
  return busiest({ title: 'Busiest workloads', help: 'Select a workload to open it.' }, byWorkload(matchers));
}

export function suspects(pods: Breakdown, narrow?: (vector: string) => string): PanelBuilder {
  const { CACHE_MISSES, CACHE_MPKI, CPU, IPC } = quantities;
  const caption = {
    title: 'Suspects: pods by cache misses',
    help: 'Pods that share a node, by cache misses per second. When one pod slows down, suspect another whose misses rose at that time. A victim misses more too, so a high rank is a lead and no proof. It covers only nodes of the chosen Cache level.',
  };
  return ranking(caption, pods, [CACHE_MISSES, CACHE_MPKI, CPU, IPC], narrow);
}
