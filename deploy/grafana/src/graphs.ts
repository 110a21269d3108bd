import * as common from '@grafana/grafana-foundation-sdk/common';
import * as heatmap from '@grafana/grafana-foundation-sdk/heatmap';
import * as stat from '@grafana/grafana-foundation-sdk/stat';
import * as timeseries from '@grafana/grafana-foundation-sdk/timeseries';
import { type Breakdown, whyMissing } from './breakdowns.js';
import { type Caption, captioned, PER_SECOND, query } from './panel.js';
import { among, leaders, type Ranking, type Selection } from './promql.js';
import { CPU, type Quantity } from './quantities.js';

const LINES = 10;

export interface Figure extends Caption {
  readonly unit: string;
}

/** Expressions by their legends. */
export type Lines = Readonly<Record<string, string>>;

export function number(figure: Figure, expression: string): stat.PanelBuilder {
  return captioned(new stat.PanelBuilder(), figure)
    .height(4)
    .unit(figure.unit)
    .colorMode(common.BigValueColorMode.None)
    .graphMode(common.BigValueGraphMode.None)
    .reduceOptions(new common.ReduceDataOptionsBuilder().calcs(['lastNotNull']))
    .withTarget(query(expression).instant());
}

export function total(quantity: Quantity, selection: Selection): stat.PanelBuilder {
  return number(quantity, quantity.of(selection));
}

export function graph(figure: Figure, lines: Lines): timeseries.PanelBuilder {
  const legend = new common.VizLegendOptionsBuilder()
    .showLegend(true)
    .displayMode(common.LegendDisplayMode.List)
    .placement(common.LegendPlacement.Bottom);
  const tooltip = new common.VizTooltipOptionsBuilder()
    .mode(common.TooltipDisplayMode.Multi)
    .sort(common.SortOrder.Descending);
  // Without a soft maximum, the axis of a graph of zeros would reach 100.
  return captioned(new timeseries.PanelBuilder(), figure)
    .height(8)
    .unit(figure.unit)
    .min(0)
    .axisSoftMax(figure.unit === PER_SECOND ? 1 : 0.01)
    .showPoints(common.VisibilityMode.Never)
    .legend(legend)
    .tooltip(tooltip)
    .targets(
      Object.entries(lines).map(([name, expression], index) =>
        query(expression, index).range().legendFormat(name),
      ),
    );
}

function figureOf(quantity: Quantity, breakdown: Breakdown): Figure {
  const title = `${quantity.title} by ${breakdown.noun}`;
  return { ...quantity, title, whenMissing: whyMissing(quantity, breakdown) };
}

/** A line for every member of a breakdown that has few. */
export function graphOfAll(quantity: Quantity, breakdown: Breakdown): timeseries.PanelBuilder {
  const { legend, named, selection } = breakdown;
  return graph(figureOf(quantity, breakdown), { [legend]: named(quantity.of(selection)) });
}

const PICKS = {
  highest: { ranking: 'topk', byCpu: false },
  lowest: { ranking: 'bottomk', byCpu: false },
  busiest: { ranking: 'topk', byCpu: true },
} satisfies Record<string, { ranking: Ranking; byCpu: boolean }>;

/** Lines for a few members of a breakdown that may have thousands. */
export function graphOf(
  pick: keyof typeof PICKS,
  quantity: Quantity,
  breakdown: Breakdown,
): timeseries.PanelBuilder {
  const { legend, named, selection } = breakdown;
  const { ranking, byCpu } = PICKS[pick];
  const picked = leaders(ranking, LINES, byCpu ? CPU.of : quantity.of, selection);
  const help = `${quantity.help} Shows the ${LINES} ${pick} over the time range.`;
  return graph(
    { ...figureOf(quantity, breakdown), help },
    { [legend]: named(among(quantity.of(selection), selection.by, picked)) },
  ).height(9);
}

export function heatMap(quantity: Quantity, breakdown: Breakdown): heatmap.PanelBuilder {
  const help = `${quantity.help} Each row is a ${breakdown.noun}, and brighter is higher: look for a row unlike the rest.`;
  const colours = new heatmap.HeatmapColorOptionsBuilder()
    .mode(heatmap.HeatmapColorMode.Scheme)
    .scheme('Viridis')
    .steps(64)
    .min(0);
  return captioned(new heatmap.PanelBuilder(), { ...figureOf(quantity, breakdown), help })
    .height(9)
    .unit(quantity.unit)
    .maxDataPoints(120)
    .calculate(false)
    .color(colours)
    .cellValues(new heatmap.CellValuesBuilder().unit(quantity.unit))
    .rowsFrame(new heatmap.RowsHeatmapOptionsBuilder().layout(common.HeatmapCellLayout.Unknown))
    .withTarget(query(quantity.of(breakdown.selection)).range().legendFormat(breakdown.legend));
}
