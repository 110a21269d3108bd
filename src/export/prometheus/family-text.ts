import { loadKernel } from '../../engine/kernel/kernel.js';
import type { MetricDescription } from '../../plan/plan.js';
import type { Series } from '../../series/scope-table.js';
import { perObject } from '../../support/memo.js';
import type { Labels } from '../../workloads/labels.js';
import type { PlainMetric } from '../exporter-stats.js';
import { type Family, perSeries } from '../families.js';
import { CLASSIC_SERIES, classicValues, histogramAt } from '../histogram.js';
import { BLOCK_ROWS, type FamilyEncoder, prometheusName, type TextFormat } from './formats.js';

interface SampleWriter {
  /**
   * Writes the header, and a line for each value that is not NaN. `labels` has a line for every value. Returns
   * how many bytes it wrote, or if `into` may be too short, the negative of the length that it needs.
   */
  sampleLines(header: Buffer, name: string, labels: Buffer, values: Float64Array, into: Buffer): number;
}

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

/** All that stands between a histogram's name and each of its values. */
function classicLabelTexts(labels: Labels): string[] {
  return CLASSIC_SERIES.map(({ suffix, labels: bound }) => suffix + labelText({ ...labels, ...bound }));
}

function inBlocks(lines: readonly string[]): Buffer[] {
  return Array.from({ length: Math.ceil(lines.length / BLOCK_ROWS) }, (_, block) =>
    Buffer.from(lines.slice(block * BLOCK_ROWS, (block + 1) * BLOCK_ROWS).join('')),
  );
}

/** The families of a scope share their rows, which stay the same array until a series begins or ends. */
const labelLinesOf = perObject((series: readonly Series[]) => {
  const lines = (byCoreType: boolean): Buffer[] => inBlocks(series.map((one) => labelLine(one, byCoreType)));
  const plain = lines(false);
  return { plain, byCoreType: series.some(({ coreType }) => coreType !== undefined) ? lines(true) : plain };
});

const classicLabelLinesOf = perObject((series: readonly Series[]) =>
  inBlocks(series.flatMap(({ labels }) => classicLabelTexts(labels).map((text) => `${text}\n`))),
);

/** A family's lines of labels, in blocks, and a value for each line. */
function linesOf({ kind, series, values, byCoreType }: Family): [readonly Buffer[], Float64Array] {
  if (kind !== 'histogram') return [labelLinesOf(series)[byCoreType ? 'byCoreType' : 'plain'], values];
  const classic = new Float64Array(series.length * CLASSIC_SERIES.length).fill(Number.NaN);
  for (let row = 0; row < series.length; row++) {
    const histogram = histogramAt(values, row);
    if (histogram) classic.set(classicValues(histogram), row * CLASSIC_SERIES.length);
  }
  return [classicLabelLinesOf(series), classic];
}

/** For one scrape. All its chunks share one buffer. */
export function textEncoder(format: TextFormat): FamilyEncoder {
  const { sampleLines } = loadKernel<SampleWriter>();
  let buffer = Buffer.alloc(0);
  function lines(header: Buffer, name: string, labels: Buffer, values: Float64Array): Buffer {
    const length = sampleLines(header, name, labels, values, buffer);
    if (length >= 0) return buffer.subarray(0, length);
    buffer = Buffer.allocUnsafe(-length * 2);
    return lines(header, name, labels, values);
  }
  return function* (family) {
    const { header, name } = headingOf(family, format);
    const [blocks, allValues] = linesOf(family);
    for (const [block, labels] of blocks.entries()) {
      const values = allValues.subarray(block * BLOCK_ROWS, (block + 1) * BLOCK_ROWS);
      yield lines(block === 0 ? header : NO_HEADER, name, labels, values);
    }
  };
}

function plainLines(metric: PlainMetric): string[] {
  const { name } = metric;
  if (metric.kind !== 'histogram')
    return metric.samples.map(({ labels, value }) => `${name}${labelText(labels)}${value}\n`);
  const values = classicValues(metric.histogram);
  return classicLabelTexts({}).map((text, line) => `${name}${text}${values[line]}\n`);
}

/** Writes the end of a scrape. */
export function plainText(metrics: readonly PlainMetric[], format: TextFormat): string {
  const texts = metrics.map((metric) => {
    const { name, kind, help } = metric;
    const family = format === 'openmetrics' && kind === 'counter' ? name.replace(/_total$/, '') : name;
    return `# HELP ${family} ${escapeHelp(help)}\n# TYPE ${family} ${kind}\n${plainLines(metric).join('')}`;
  });
  return format === 'openmetrics' ? `${texts.join('')}# EOF\n` : texts.join('\n');
}
