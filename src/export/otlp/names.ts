import type { Attributes } from '@opentelemetry/api';
import { SCOPE_DEFINITIONS } from '../../series/scopes/index.js';
import type { Labels } from '../../workloads/labels.js';

/** Labels that the semantic conventions have a name for. The others keep theirs. */
export const ATTRIBUTE_NAMES: ReadonlyMap<string, string> = new Map(
  SCOPE_DEFINITIONS.flatMap(({ otlpNames = {} }) => Object.entries(otlpNames)),
);

const INTEGER_LABELS = ['cpu', 'pid', 'tid'];

const UNITS = { seconds: 's', bytes: 'By', joules: 'J', hertz: 'Hz', ratio: '1' };

function attributeName(label: string, labels: Labels): string {
  if (label === 'comm' && 'tid' in labels) return 'thread.name';
  if (label === 'container' && !('pod' in labels || 'pod_uid' in labels)) return 'container.name';
  return ATTRIBUTE_NAMES.get(label) ?? label;
}

export function attributesOf(labels: Labels): Attributes {
  return Object.fromEntries(
    Object.entries(labels).map(([label, value]) => [
      attributeName(label, labels),
      INTEGER_LABELS.includes(label) && /^\d+$/.test(value) ? Number(value) : value,
    ]),
  );
}

/** `hwc_host_cycles_total` is `hwc.host.cycles`, so that a Prometheus backend arrives at the same name again. */
export function otlpName(prometheusName: string): string {
  return prometheusName
    .replace(/_total$/, '')
    .replace(/^(hwc_)?[a-z]+_/, (start) => start.replaceAll('_', '.'));
}

/** In UCUM, from the base unit that ends the name. */
export function otlpUnit(prometheusName: string): string {
  const counts = prometheusName.endsWith('_total');
  const known = Object.entries(UNITS).find(([unit]) =>
    prometheusName.endsWith(`_${unit}${counts ? '_total' : ''}`),
  );
  return known?.[1] ?? (counts ? '{event}' : '');
}
