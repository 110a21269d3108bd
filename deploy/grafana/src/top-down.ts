import { StackingConfigBuilder, StackingMode } from '@grafana/grafana-foundation-sdk/common';
import type { Breakdown } from './breakdowns.js';
import { graph } from './graphs.js';
import type { PanelBuilder } from './panel.js';
import { among, type Selection, weightedByCycles } from './promql.js';
import { CPU, type Quantity } from './quantities.js';
import { ranking } from './tables.js';

const HELP =
  'Where the issue slots of the CPU went. Retiring is useful work; bad speculation is work thrown away; frontend bound waits for instructions; backend bound waits for data or execution units. On AMD, what is missing from 100% went to the other thread of the core. Targets are weighted by their cycles.';

const whenMissing = 'Needs the topdown screen';

const SHARES: readonly Quantity[] = Object.entries({
  retiring: 'Retiring',
  bad_speculation: 'Bad speculation',
  frontend_bound: 'Frontend bound',
  backend_bound: 'Backend bound',
}).map(([name, title]) => ({
  title,
  unit: 'percentunit',
  help: HELP,
  of: weightedByCycles(`topdown_${name}_ratio`),
}));

export function topDownGraph(selection: Selection): PanelBuilder {
  return graph(
    { title: 'Top-down', unit: 'percentunit', help: HELP, whenMissing },
    Object.fromEntries(SHARES.map(({ title, of }) => [title, of(selection)])),
  )
    .stacking(new StackingConfigBuilder().mode(StackingMode.Normal))
    .fillOpacity(70)
    .axisSoftMax(1);
}

export function topDownTable(breakdown: Breakdown): PanelBuilder {
  const caption = { title: `Top-down by ${breakdown.noun}`, help: `${HELP} Needs the topdown screen.` };
  const { selection } = breakdown;
  const withShares = (busy: string): string =>
    among(busy, selection.by, weightedByCycles('topdown_retiring_ratio')(selection));
  return ranking(caption, breakdown, [{ ...CPU, whenMissing }, ...SHARES], withShares);
}
