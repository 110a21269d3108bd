import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders, type ServerResponse } from 'node:http';
import { createServer as createSecureServer, type ServerOptions } from 'node:https';
import type { AddressInfo } from 'node:net';
import { gunzipSync } from 'node:zlib';
import { onTestFinished } from 'vitest';

type Attributes = Record<string, string | number>;

export interface Point {
  name: string;
  unit: string;
  kind: 'gauge' | 'cumulative' | 'delta';
  resource: Attributes;
  attributes: Attributes;
  startMs: number;
  timeMs: number;
  /** For a histogram, its count. */
  value: number;
  /** `buckets` has the counts that are not zero, by upper bound. */
  histogram?: { sum: number; scale: number; buckets: Record<number, number> };
}

export interface Batch {
  path: string;
  headers: IncomingHttpHeaders;
  bytes: number;
  /** The first one. */
  resource: Attributes;
  points: Point[];
}

const attributesOf = (pairs = []): Attributes =>
  Object.fromEntries(pairs.map(({ key, value }) => [key, value.stringValue ?? Number(value.intValue)]));
const milliseconds = (nanoseconds = '0') => Math.round(Number(nanoseconds) / 1e6);

function valueIn({ asDouble, positive, count = 0, zeroCount = 0, sum = 0, scale = 0 }) {
  if (!positive) return { value: asDouble };
  const { offset = 0, bucketCounts = [] } = positive;
  const counts = [[0, zeroCount], ...bucketCounts.map((count, at) => [2 ** (offset + at + 1), count])];
  const buckets = counts.map(([bound, count]) => [bound, Number(count)]).filter(([, count]) => count !== 0);
  return { value: Number(count), histogram: { sum, scale, buckets: Object.fromEntries(buckets) } };
}

function pointsOf({ resource: { attributes }, scopeMetrics = [] }): Point[] {
  const resource = attributesOf(attributes);
  return scopeMetrics
    .flatMap(({ metrics = [] }) => metrics)
    .flatMap(({ name, unit = '', exponentialHistogram, sum = exponentialHistogram, gauge }) =>
      (sum ?? gauge).dataPoints.map((point) => ({
        name,
        unit,
        kind: gauge ? 'gauge' : [undefined, 'delta', 'cumulative'][sum.aggregationTemporality],
        resource,
        attributes: attributesOf(point.attributes),
        startMs: milliseconds(point.startTimeUnixNano),
        timeMs: milliseconds(point.timeUnixNano),
        ...valueIn(point),
      })),
    );
}

function decode(json: string) {
  const { resourceMetrics } = JSON.parse(json);
  return {
    resource: attributesOf(resourceMetrics[0].resource.attributes),
    points: resourceMetrics.flatMap(pointsOf),
  };
}

/** What a backend makes of these points of one series: deltas add up, and of totals the last one counts. */
export function totalOf(points: Point[]) {
  return points.reduce((total, { kind, value }) => (kind === 'delta' ? total + value : value), 0);
}

/** Takes OTLP as JSON on loopback until the test ends. `answer` can be replaced; a batch is kept if it gets 200. */
export async function startReceiver(tls?: ServerOptions) {
  async function handle(request, response: ServerResponse) {
    const { url: path, headers } = request;
    const body = Buffer.concat(await request.toArray());
    const json = headers['content-encoding'] === 'gzip' ? gunzipSync(body) : body;
    const batch = { path, headers, bytes: json.length, ...decode(json.toString()) };
    receiver.requests.push(batch);
    receiver.answer(response.setHeader('Content-Type', 'application/json'), batch);
    if (response.writableEnded && response.statusCode === 200) receiver.batches.push(batch);
  }
  // A sender that is stopped in the middle of a request is no fault of the test.
  const listener = (request, response) =>
    handle(request, response).catch((error) => request.complete && Promise.reject(error));
  const server = tls ? createSecureServer(tls, listener) : createServer(listener);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const receiver = {
    url: `${tls ? 'https' : 'http'}://127.0.0.1:${(server.address() as AddressInfo).port}`,
    batches: [] as Batch[],
    /** Every batch, whatever its answer. */
    requests: [] as Batch[],
    answer: (response: ServerResponse, _batch: Batch): unknown => response.end('{}'),
    /** In the order of arrival. */
    points: (name: string, attributes: Attributes = {}) =>
      receiver.batches.flatMap(({ points }) =>
        points.filter(
          (point) =>
            point.name === name &&
            Object.entries(attributes).every(([key, value]) => point.attributes[key] === value),
        ),
      ),
  };
  return receiver;
}

export type Receiver = Awaited<ReturnType<typeof startReceiver>>;
