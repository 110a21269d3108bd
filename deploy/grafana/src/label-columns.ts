import type { DynamicConfigValue } from '@grafana/grafana-foundation-sdk/dashboard';
import { COLUMN_LINKS } from './links.js';

interface LabelColumn {
  readonly heading?: string;
  readonly properties?: readonly DynamicConfigValue[];
}

/** Grafana shares out a table's width equally, and a minimum above that share makes it scroll. So these are fixed. */
const width = (pixels: number): DynamicConfigValue[] => [{ id: 'custom.width', value: pixels }];

/** A container's cgroup is too long for any column. A long path is shown by its last part, and in full when inspected. */
const SHORT_PATH: DynamicConfigValue[] = [
  {
    id: 'mappings',
    value: [
      { type: 'regex', options: { pattern: '/^(?=.{56}).*\\/(.{1,50}).*$/', result: { text: '…/$1' } } },
    ],
  },
  { id: 'custom.inspect', value: true },
  { id: 'custom.wrapText', value: false },
];

const COLUMNS: Readonly<Record<string, LabelColumn>> = {
  pod: { properties: width(230) },
  workload_kind: { heading: 'kind' },
  by_namespace: { heading: 'behind namespace', properties: width(175) },
  by_pod: { heading: 'behind pod', properties: width(230) },
  cgroup: { properties: SHORT_PATH },
  by_cgroup: { heading: 'behind cgroup', properties: SHORT_PATH },
};

/** How a table shows a label. */
export function labelColumn(label: string): Required<LabelColumn> {
  const { heading = label, properties = [] } = COLUMNS[label] ?? {};
  const link = COLUMN_LINKS[label];
  return { heading, properties: link ? [...properties, { id: 'links', value: [link] }] : properties };
}
