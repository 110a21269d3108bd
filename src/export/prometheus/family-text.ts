import { setImmediate as nextTurn } from 'node:timers/promises';
import type { MetricDescription } from '../../plan/plan.js';
import type { Series } from '../../series/scope-table.js';
import { perObject } from '../../support/memo.js';
import type { Labels } from '../../workloads/labels.js';
import { type Family, perSeries } from '../families.js';
import type { PlainMetric } from '../own-metrics.js';
import { ChunkWriter, type Packed, pack } from './chunk-writer.js';
import { type EncodedFamilies, prometheusName, type TextFormat } from './formats.js';

type RowLabels = (Packed | undefined)[];

const SPECIAL = /[\\\n"]/;

function escapeHelp(text: string): string {
  return SPECIAL.test(text) ? text.replaceAll('\\', '\\\\').replaceAll('\n', '\\n') : text;
}

function escapeString(text: string): string {
  return SPECIAL.test(text) ? escapeHelp(text).replaceAll('"', '\\"') : text;
}

function headerOf(family: Family, format: TextFormat): string {
  const { scope, kind, metric } = family;
  if (format === 'text') {
    const name = prometheusName(scope, family);
    return `# HELP ${name} ${escapeHelp(metric.help)}\n# TYPE ${name} ${kind}\n`;
  }
  const name = `hwc_${scope}_${metric.name}`;
  const unit = metric.unit === '' ? '' : `# UNIT ${name} ${metric.unit}\n`;
  return `# HELP ${name} ${escapeString(metric.help)}\n# TYPE ${name} ${kind}\n${unit}`;
}

const headingsOf = perObject((_: MetricDescription) => new Map<string, { header: string; name: Packed }>());

/** A scrape has about a hundred families, and making these anew costs as much as their samples. */
function headingOf(family: Family, format: TextFormat): { header: string; name: Packed } {
  const [headings, key] = [headingsOf(family.metric), `${format} ${family.scope}`];
  const heading = headings.get(key) ?? {
    header: headerOf(family, format),
    name: pack(prometheusName(family.scope, family)),
  };
  headings.set(key, heading);
  return heading;
}

/** All that stands between a sample's name and its value. */
function labelText(labels: Labels): string {
  const pairs = Object.entries(labels).map(([name, value]) => `${name}="${escapeString(value)}"`);
  return pairs.length === 0 ? ' ' : `{${pairs.join(',')}} `;
}

const packedLabels = perSeries((labels): Packed => pack(labelText(labels)));

/** The families of a scope share their rows, and an array is several times quicker to read than a WeakMap. */
const labelsByRow = perObject(
  ({ length }: readonly Series[]): Record<'plain' | 'coreType', RowLabels> => ({
    plain: new Array(length),
    coreType: new Array(length),
  }),
);

/** Writes from row `from` until a chunk fills or the family ends, and returns the next row. */
function writeSamples(writer: ChunkWriter, family: Family, name: Packed, from: number): number {
  const { fullChunks } = writer;
  const { series, values, byCoreType } = family;
  const labels = labelsByRow(series)[byCoreType ? 'coreType' : 'plain'];
  let row = from;
  for (; row < series.length && writer.fullChunks === fullChunks; row++) {
    const one = series[row];
    const value = values[row] ?? Number.NaN;
    if (!one || Number.isNaN(value)) continue;
    const packed = labels[row] ?? packedLabels(one, byCoreType);
    labels[row] = packed;
    writer.sample(name, packed, value);
  }
  return row;
}

/** Gives the event loop a turn after each chunk, so that a large scrape holds up nothing else. */
export async function familyText(families: Iterable<Family>, format: TextFormat): Promise<EncodedFamilies> {
  const writer = new ChunkWriter();
  let samples = 0;
  let turns = 0;
  for (const family of families) {
    const { header, name } = headingOf(family, format);
    writer.text(header);
    for (let row = 0; row < family.series.length; ) {
      row = writeSamples(writer, family, name, row);
      for (; turns < writer.fullChunks; turns++) await nextTurn();
    }
    samples += family.samples;
  }
  return { chunks: writer.finish(), samples };
}

/** Writes the end of a scrape. prom-client would take 9 MB of memory to write these few lines. */
export function plainText(metrics: readonly PlainMetric[], format: TextFormat): string {
  const texts = metrics.map(({ name, kind, help, samples }) => {
    const family = format === 'openmetrics' && kind === 'counter' ? name.replace(/_total$/, '') : name;
    const lines = samples.map(({ labels, value }) => `${name}${labelText(labels)}${value}\n`);
    return `# HELP ${family} ${escapeHelp(help)}\n# TYPE ${family} ${kind}\n${lines.join('')}`;
  });
  return format === 'openmetrics' ? `${texts.join('')}# EOF\n` : texts.join('\n');
}
