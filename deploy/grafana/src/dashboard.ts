import type { Builder } from '@grafana/grafana-foundation-sdk/cog';
import {
  type Dashboard,
  DashboardBuilder,
  DashboardCursorSync,
  type DashboardLink,
  DashboardLinkBuilder,
  DashboardLinkType,
  DatasourceVariableBuilder,
  QueryVariableBuilder,
  RowBuilder,
  VariableRefresh,
  VariableSort,
} from '@grafana/grafana-foundation-sdk/dashboard';
import { DASHBOARD_NAMES, type DashboardName, uidOf, urlOf } from './links.js';
import { DATASOURCE, type PanelBuilder } from './panel.js';
import { CACHE_INFO } from './promql.js';

const GRID_WIDTH = 24;

export interface Section {
  readonly title: string;
  /** The panels of a line share its width equally. */
  readonly lines: readonly (readonly PanelBuilder[])[];
}

export interface Outline {
  readonly name: DashboardName;
  readonly description: string;
  readonly variables: readonly QueryVariableBuilder[];
  readonly sections: readonly Section[];
}

function capitalised(word: string): string {
  return word.charAt(0).toUpperCase() + word.slice(1);
}

/** A variable that holds one value of a label, and is named after it. */
export function oneOf(label: string, series: string): QueryVariableBuilder {
  return new QueryVariableBuilder(label)
    .label(capitalised(label))
    .datasource(DATASOURCE)
    .query(`label_values(${series}, ${label})`)
    .refresh(VariableRefresh.OnTimeRangeChanged)
    .sort(VariableSort.AlphabeticalAsc);
}

/** "All" also takes in the series that lack the label. */
export function anyOf(label: string, series: string): QueryVariableBuilder {
  return oneOf(label, series)
    .multi(true)
    .includeAll(true)
    .allValue('.*')
    .current({ text: 'All', value: '$__all' });
}

/** Every query has this matcher. Its "All" is also the choice where series have no such label. */
export const IN_CLUSTER = 'cluster=~"$cluster"';

/**
 * Offers the levels of the nodes that have one of `series`, which `label_values` cannot join with. Grafana runs
 * `query_result` at the end of the time range, so it looks back for a pod or a node that is gone by then.
 */
export function cacheLevelAmong(series: string): QueryVariableBuilder {
  const levels = [CACHE_INFO, series].map((each) => `last_over_time(${each}[$__range])`);
  return oneOf('cache_level', CACHE_INFO)
    .label('Cache level')
    .description('The cache that cache-misses counts: llc on Intel, l2 on AMD and l1d on Arm.')
    .query(`query_result(group by (cache_level) (${levels.join(' and on (cluster, node) ')}))`)
    .regex('/cache_level="(\\w+)"/');
}

function linkTo(name: DashboardName): Builder<DashboardLink> {
  const link = new DashboardLinkBuilder(capitalised(name))
    .type(DashboardLinkType.Link)
    .icon('dashboard')
    .url(urlOf(name))
    .keepTime(true);
  // The SDK's default placement hides a link in a menu, and its builder has no way to unset that.
  return { build: () => ({ ...link.build(), placement: undefined }) };
}

export function dashboardOf({ name, description, variables, sections }: Outline): Dashboard {
  const dashboard = new DashboardBuilder(`Hardware counters / ${capitalised(name)}`)
    .uid(uidOf(name))
    .description(description)
    .tags(['hwc-exporter'])
    .time({ from: 'now-1h', to: 'now' })
    .tooltip(DashboardCursorSync.Crosshair)
    .links(DASHBOARD_NAMES.filter((other) => other !== name).map(linkTo))
    .variables([
      new DatasourceVariableBuilder('datasource').label('Data source').type(DATASOURCE.type),
      anyOf('cluster', 'hwc_exporter_build_info'),
      ...variables,
    ]);
  let id = 0;
  for (const { title, lines } of sections) {
    dashboard.withRow(new RowBuilder(title).id(++id));
    for (const line of lines) {
      for (const panel of line) dashboard.withPanel(panel.id(++id).span(GRID_WIDTH / line.length));
    }
  }
  return dashboard.build();
}
