import { expect, test } from 'vitest';
import { ExporterStats } from '../../../src/export/exporter-stats.js';
import { OtlpOutput } from '../../../src/export/otlp/output.js';
import { renderPage } from '../../../src/export/status/page.js';
import { failedReload } from '../../../src/export/status/reload-state.js';
import { sampleSnapshot, snapshotOf, statusesOf, tableOf } from '../../support/snapshots.js';

const pageOf = (snapshot, more = {}) =>
  renderPage(
    {
      snapshot,
      stats: new ExporterStats(),
      screens: [],
      intervalMs: 10_000,
      outputs: [],
      reload: { hasFailed: false, awaitingRestart: [] },
      ...more,
    },
    'node-1',
  );
const textOf = (page: string) => page.replace(/<style>.*<\/style>/s, '').replace(/(\s|<[^>]*>)+/g, ' ');
const screenOf = (text: string) => ({
  name: 'overview',
  description: text,
  columns: [{ formula: text, description: text }, { formula: 'CPU_TOT / 100' }],
});

test('it shows the engine, events with their remedies, series, skips and formulas', () => {
  const text = textOf(pageOf(sampleSnapshot(), { screens: [screenOf('insn / cycle')] }));
  for (const part of [
    'Engine perf 48 of 960 descriptors',
    'Events 5 of 6',
    'cache-misses unsupported no such event Remedy: none',
    'page-faults user mode only',
    'process 3 0 4',
    '17 skipped in scope process',
    'cpu_usage_cores CPU_TOT / 100 exported',
  ]) {
    expect(text).toContain(part);
  }
});

test('the ten busiest live targets come first to last, and an unknown value is a dash', () => {
  const rows = Array.from({ length: 13 }, (_, pid) => ({
    labels: { comm: `p${pid}` },
    gauges: { cpu_usage_cores: pid },
  }));
  const table = { ...tableOf('process', rows), ended: rows.map((_, pid) => pid === 12) };
  const text = textOf(pageOf(snapshotOf([table])));
  expect(text.match(/\bp\d+/g).join()).toBe('p11,p10,p9,p8,p7,p6,p5,p4,p3,p2');
  expect(text).toContain('p11 11.000 –');
});

test("others' text stays text", () => {
  const hostile = '"><img src=x>\u202e';
  const snapshot = snapshotOf([tableOf('process', [{ labels: { comm: hostile, pod: hostile } }])], {
    statuses: statusesOf({ cycles: { available: false, reason: 'error', cause: hostile, remedy: hostile } }),
  });
  const page = pageOf(snapshot, { screens: [screenOf(hostile)] });
  expect(page).not.toMatch(/<img|\u202e/);
  expect(page.split('&#34;&#62;&#60;img src=x&#62;\\u202e')).toHaveLength(8);
});

test('failures are shown, and secrets are not', () => {
  const reload = failedReload(new Error('secret'));
  const otlp = {
    url: 'https://me:secret@collector/v1/metrics?key=secret',
    protocol: 'http/json',
    temporality: 'delta',
    intervalMs: 1000,
  };
  const output = Object.assign(new OtlpOutput(), { current: otlp, pusher: { fault: 'refused' } });
  const page = pageOf(sampleSnapshot(), { reload, outputs: [output.status()] });
  expect(textOf(page)).toMatch(
    /The last reload failed.*Cannot export to https:\/\/collector\/v1\/metrics: refused/,
  );
  expect(page).not.toContain('secret');
});
