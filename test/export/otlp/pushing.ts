import { onTestFinished, vi } from 'vitest';
import { ExporterStats } from '../../../src/export/exporter-stats.js';
import { OtlpOutput } from '../../../src/export/otlp/output.js';
import { Pusher } from '../../../src/export/otlp/pusher.js';
import type { OtlpSettings } from '../../../src/export/otlp/settings.js';
import { keptLog } from '../../support/kept-log.js';
import {
  SAMPLE_PLAN,
  SNAPSHOT_TIME_MS,
  sampleSnapshot,
  snapshotOf,
  tableOf,
} from '../../support/snapshots.js';

export const FAULTS = 'hwc.process.page_faults';
export const accept = (response) => response.end('{}');
export const refuse =
  (status: number, headers = {}) =>
  (response) =>
    response.writeHead(status, headers).end('token=secret');

/** Snapshots a second apart, from page faults by pid. A pid keeps its series object. */
export function timeline() {
  const known = new Map();
  let timeMs = SNAPSHOT_TIME_MS;
  return (faults: Record<string, number>, plan = SAMPLE_PLAN) => {
    const rows = Object.entries(faults).map(([pid, total]) => ({
      labels: { pid },
      totals: { 'page-faults': total },
    }));
    const table = tableOf('process', rows, plan);
    const series = table.series.map(
      (one) => known.get(one.labels.pid) ?? known.set(one.labels.pid, one).get(one.labels.pid),
    );
    timeMs += 1000;
    return snapshotOf([{ ...table, series }], { timeMs, plan });
  };
}

/** `push` exports a snapshot at once, and no timer ever does. */
export function pusherTo(receiver: { url: string }, own: Partial<OtlpSettings> = {}) {
  const settings: OtlpSettings = {
    url: `${receiver.url}/v1/metrics?token=secret`,
    protocol: 'http/json',
    proxy: undefined,
    intervalMs: 3_600_000,
    // This leaves no room for a retry, and never runs out, because the timers are fake.
    timeoutMs: 100,
    temporality: 'cumulative',
    compression: 'none',
    headers: {},
    tls: { ca: undefined, cert: undefined, key: undefined },
    tlsFault: undefined,
    attributeNames: 'opentelemetry',
    podAttributes: 'point',
    resource: { 'service.name': 'test' },
    retentionMs: 3_600_000,
    ...own,
  };
  const { lines, log } = keptLog();
  const output = new OtlpOutput();
  const stats = new ExporterStats(output.metrics);
  let snapshot = sampleSnapshot();
  vi.useFakeTimers({ toFake: ['setTimeout', 'setInterval', 'clearTimeout', 'clearInterval'] });
  onTestFinished(() => void vi.useRealTimers());
  const pusher = new Pusher({ snapshot: async () => snapshot, stats, log }, settings);
  Object.assign(output, { pusher });
  const show = (next) => {
    snapshot = next;
  };
  const push = (next = snapshot) => {
    show(next);
    return pusher.flush();
  };
  return { pusher, settings, show, push, lines };
}

/** Moves the clock by which the exporter times a collector's request to wait. */
export function skipAhead(ms: number) {
  const now = () => Object.getPrototypeOf(performance).now.call(performance);
  const spy = vi.spyOn(performance, 'now').mockImplementation(() => now() + ms);
  onTestFinished(() => spy.mockRestore());
}
