import { setImmediate as nextTurn } from 'node:timers/promises';
import { loadKernel } from '../../engine/kernel/kernel.js';
import type { MetricDescription } from '../../plan/plan.js';
import type { Series } from '../../series/scope-table.js';
import { perObject } from '../../support/memo.js';
import type { Labels } from '../../workloads/labels.js';
import { type Family, perSeries } from '../families.js';
import type { PlainMetric } from '../own-metrics.js';
import { type EncodedFamilies, prometheusName, type TextFormat } from './formats.js';

interface SampleWriter {
  /** The header, and a line for each value that is not NaN. `labels` has a line for every value. */
  sampleLines(header: Buffer, name: string, labels: Buffer, values: Float64Array): Buffer;
}

/** The event loop gets a turn after this many rows of a family. */
const BLOCK_ROWS = 1024;
const NO_HEADER = Buffer.alloc(0);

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

const headingsOf = perObject((_: MetricDescription) => new Map<string, { header: Buffer; name: string }>());

/** A scrape has about a hundred families, and making these anew costs as much as their samples. */
function headingOf(family: Family, format: TextFormat): { header: Buffer; name: string } {
  const [headings, key] = [headingsOf(family.metric), `${format} ${family.scope}`];
  const heading = headings.get(key) ?? {
    header: Buffer.from(headerOf(family, format)),
    name: prometheusName(family.scope, family),
  };
  headings.set(key, heading);
  return heading;
}

/** All that stands between a sample's name and its value. */
function labelText(labels: Labels): string {
  const pairs = Object.entries(labels).map(([name, value]) => `${name}="${escapeString(value)}"`);
  return pairs.length === 0 ? ' ' : `{${pairs.join(',')}} `;
}

const labelLine = perSeries((labels) => `${labelText(labels)}\n`);

/** The families of a scope share their rows, which stay the same array until a series begins or ends. */
const labelLinesOf = perObject((series: readonly Series[]) => {
  const lines = (byCoreType: boolean): Buffer[] =>
    Array.from({ length: Math.ceil(series.length / BLOCK_ROWS) }, (_, block) => {
      const rows = series.slice(block * BLOCK_ROWS, (block + 1) * BLOCK_ROWS);
      return Buffer.from(rows.map((one) => labelLine(one, byCoreType)).join(''));
    });
  const plain = lines(false);
  return { plain, byCoreType: series.some(({ coreType }) => coreType !== undefined) ? lines(true) : plain };
});

/** Gives the event loop a turn after each full block, so that a large scrape holds up nothing else. */
export async function familyText(families: Iterable<Family>, format: TextFormat): Promise<EncodedFamilies> {
  const { sampleLines } = loadKernel<SampleWriter>();
  const chunks: Buffer[] = [];
  let samples = 0;
  for (const family of families) {
    const { header, name } = headingOf(family, format);
    const blocks = labelLinesOf(family.series)[family.byCoreType ? 'byCoreType' : 'plain'];
    for (const [block, labels] of blocks.entries()) {
      const values = family.values.subarray(block * BLOCK_ROWS, (block + 1) * BLOCK_ROWS);
      chunks.push(sampleLines(block === 0 ? header : NO_HEADER, name, labels, values));
      if (values.length === BLOCK_ROWS) await nextTurn();
    }
    samples += family.samples;
  }
  return { chunks, samples };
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
