export const DASHBOARD_NAMES = ['fleet', 'node', 'workload'] as const;
export type DashboardName = (typeof DASHBOARD_NAMES)[number];

export interface Link {
  readonly title: string;
  readonly url: string;
}

/** Alerts and bookmarks hold these, so they never change. */
export function uidOf(name: DashboardName): string {
  return `hwc-${name}`;
}

export function urlOf(name: DashboardName): string {
  return `/d/${uidOf(name)}?var-datasource=\${datasource}&\${cluster:queryparam}`;
}

/** A link from a table's row, whose columns give the variables of the same names. */
function rowLink(name: DashboardName, title: string, columns: readonly string[]): Link {
  const variables = columns.map((column) => `&var-${column}=\${__data.fields.${column}:percentencode}`);
  return { title, url: `${urlOf(name)}${variables.join('')}&\${__url_time_range}` };
}

/** By the label of the column that carries the link. */
export const COLUMN_LINKS: Readonly<Record<string, Link>> = {
  node: rowLink('node', 'Open this node', ['node']),
  workload: rowLink('workload', 'Open this workload', ['namespace', 'workload']),
};
