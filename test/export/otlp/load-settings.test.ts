import { hostname } from 'node:os';
import { expect, test } from 'vitest';
import { configFrom, outputContext } from '../../../src/config/config.js';
import { loadOtlp } from '../../../src/export/otlp/load-settings.js';
import { createAuthority } from '../../support/certificates.js';

const X = 'OTEL_EXPORTER_OTLP';
const ON = { [`${X}_ENDPOINT`]: 'http://collector:4318' };

/** A file's content is its name. */
function loadAll(environment: Record<string, string>, flags: Record<string, string> = {}) {
  const given = Object.entries(flags).map(
    ([key, value]) => [key, [{ value, where: `--${key}`, directory: '.' }]] as const,
  );
  const config = configFrom(new Map(given));
  return loadOtlp(
    config,
    outputContext(config, environment, (file) => file),
  );
}

const load = (...args: Parameters<typeof loadAll>) => loadAll(...args).settings;

const GRPC = { [`${X}_PROTOCOL`]: 'grpc' };
const SECURE = { [`${X}_ENDPOINT`]: 'https://collector:4318' };

test.each([
  [{}, {}, undefined],
  [{ [`${X}_ENDPOINT`]: ' ', [`${X}_PROTOCOL`]: 'grpc' }, {}, undefined],
  [ON, {}, 'http://collector:4318/v1/metrics'],
  [{ [`${X}_ENDPOINT`]: 'https://a/otlp/?k=v' }, {}, 'https://a/otlp/v1/metrics?k=v'],
  [{ ...ON, [`${X}_METRICS_ENDPOINT`]: 'http://a/whole' }, {}, 'http://a/whole'],
  [{ ...ON, OTEL_SDK_DISABLED: 'TRUE' }, {}, undefined],
  [{ ...ON, OTEL_METRICS_EXPORTER: 'none' }, {}, undefined],
  [{ OTEL_METRICS_EXPORTER: 'prometheus, otlp' }, {}, 'http://localhost:4318/v1/metrics'],
  [{ [`${X}_METRICS_ENDPOINT`]: 'http://a' }, { 'otlp.endpoint': 'http://b' }, 'http://b/v1/metrics'],
  [{}, { 'otlp.endpoint': 'http://b/v1/metrics' }, 'http://b/v1/metrics'],
  [{ ...GRPC, OTEL_METRICS_EXPORTER: 'otlp' }, {}, 'http://localhost:4317/'],
  [{ ...GRPC, [`${X}_ENDPOINT`]: 'a:4317' }, {}, 'https://a:4317/'],
  [{ ...GRPC, [`${X}_ENDPOINT`]: 'dns:///a:4317', [`${X}_INSECURE`]: 'True' }, {}, 'http://a:4317/'],
  [{ ...GRPC, [`${X}_ENDPOINT`]: '[::1]:4317', [`${X}_METRICS_INSECURE`]: 'true' }, {}, 'http://[::1]:4317/'],
  [{ ...GRPC, [`${X}_ENDPOINT`]: 'https://a:4317', [`${X}_INSECURE`]: 'true' }, {}, 'https://a:4317/'],
  [GRPC, { 'otlp.endpoint': 'http://b:4317' }, 'http://b:4317/'],
])('%j with %j pushes to %s', (environment, flags, url) => expect(load(environment, flags)?.url).toBe(url));

test('the defaults', () => {
  expect(load(ON)).toMatchObject({
    protocol: 'http/protobuf',
    intervalMs: 60_000,
    timeoutMs: 10_000,
    temporality: 'cumulative',
    compression: 'none',
    resource: { 'service.name': 'hwc-exporter', 'host.name': hostname(), 'os.type': 'linux' },
  });
  expect(load(ON).resource).not.toHaveProperty(['k8s.node.name']);
  expect(load({ ...ON, [`${X}_METRICS_TEMPORALITY_PREFERENCE`]: 'LowMemory' }).temporality).toBe(
    'cumulative',
  );
});

test('the standard variables count; one for metrics wins over a general one, and a flag over both', () => {
  const authority = createAuthority();
  const { cert, key } = authority.issue();
  const environment = {
    ...SECURE,
    ...GRPC,
    [`${X}_METRICS_PROTOCOL`]: 'http/json',
    [`${X}_HEADERS`]: 'a=1, Authorization=Basic%20eA==,',
    [`${X}_METRICS_HEADERS`]: 'a=2',
    [`${X}_COMPRESSION`]: 'gzip',
    [`${X}_TIMEOUT`]: '2500',
    [`${X}_CERTIFICATE`]: authority.cert,
    [`${X}_CLIENT_CERTIFICATE`]: cert,
    [`${X}_METRICS_CLIENT_KEY`]: key,
    [`${X}_METRICS_TEMPORALITY_PREFERENCE`]: 'Delta',
    OTEL_METRIC_EXPORT_INTERVAL: '5000',
    OTEL_SERVICE_NAME: 'counters',
    OTEL_RESOURCE_ATTRIBUTES: 'service.name=loses,team=a%2Cb,os.type=mine',
    NODE_NAME: 'node-1',
  };
  expect(load(environment)).toMatchObject({
    protocol: 'http/json',
    headers: { a: '2', authorization: 'Basic eA==' },
    compression: 'gzip',
    timeoutMs: 2500,
    intervalMs: 5000,
    temporality: 'delta',
    tls: { ca: authority.cert.trim(), cert: cert.trim(), key: key.trim() },
    resource: { 'service.name': 'counters', team: 'a,b', 'os.type': 'mine', 'k8s.node.name': 'node-1' },
  });
  const flags = { 'otlp.interval': '1s', 'otlp.compression': 'none', 'kubernetes.node-name': 'node-2' };
  expect(load(environment, flags)).toMatchObject({
    intervalMs: 1000,
    compression: 'none',
    resource: { 'k8s.node.name': 'node-2' },
  });
});

test.each([
  [`${X}_PROTOCOL`, 'thrift', '"thrift" is not one of http/protobuf, http/json, grpc'],
  [`${X}_METRICS_PROTOCOL`, 'http', '"http" is not one of'],
  [
    `${X}_METRICS_ENDPOINT`,
    'grpc://secret@a:4317',
    'not an http:// or https:// URL; write it like http://collector:4317, with',
  ],
  [`${X}_METRICS_ENDPOINT`, 'me:secret@collector:4318', 'not an http:// or https:// URL'],
  [`${X}_HEADERS`, 'Bearer secret', 'item 1 is not key=value'],
  [`${X}_HEADERS`, 'a=secret%', 'item 1 has a %'],
  [`${X}_METRICS_HEADERS`, 'a=secret%0Ab', 'item 1 is no HTTP header'],
  [`${X}_HEADERS`, 'Content-Length=1', 'item 1 is content-length, which the exporter sets itself'],
  [`${X}_TIMEOUT`, '10s', '"10s" is not a number of milliseconds'],
  [`${X}_METRICS_TIMEOUT`, '-1', '"-1" is not a number of milliseconds'],
  [`${X}_COMPRESSION`, 'zstd', '"zstd" is not one of none, gzip'],
  [`${X}_METRICS_TEMPORALITY_PREFERENCE`, 'both', '"both" is not one of cumulative, delta, lowmemory'],
  ['OTEL_METRIC_EXPORT_INTERVAL', '0', '"0ms" is out of range'],
  ['OTEL_METRIC_EXPORT_TIMEOUT', '9'.repeat(20), '"99999999999999999999ms" is out of range'],
  ['OTEL_METRICS_EXPORTER', 'otpl', '"otpl" is not one of otlp'],
  ['OTEL_SDK_DISABLED', '1', '"1" is not one of true, false'],
  ['OTEL_RESOURCE_ATTRIBUTES', 'a=1,b', 'item 2 is not key=value'],
  ['HTTP_PROXY', 'socks5://me:secret@proxy', 'not an http:// or https:// proxy'],
])('%s=%s is ignored with a warning', (name, value, message) => {
  const { settings, warnings } = loadAll({ ...ON, [name]: value });
  expect(settings).toEqual(load(ON));
  expect(warnings).toEqual([expect.stringContaining(`${name}: ${message}`)]);
  expect(warnings[0]).not.toContain('secret');
});

test('what a bad variable or item would have hidden still counts', () => {
  const environment = {
    ...GRPC,
    [`${X}_ENDPOINT`]: 'collector:4317',
    [`${X}_INSECURE`]: 'yes',
    [`${X}_METRICS_COMPRESSION`]: 'zstd',
    [`${X}_COMPRESSION`]: 'gzip',
    [`${X}_HEADERS`]: 'a=1,b,c=3',
  };
  const { settings, warnings } = loadAll(environment);
  expect(settings).toMatchObject({
    url: 'https://collector:4317/',
    compression: 'gzip',
    headers: { a: '1', c: '3' },
  });
  expect(warnings).toHaveLength(3);
});

test('a timeout of 0 is the longest in a variable, and an error in a flag', () => {
  expect(loadAll({ ...ON, [`${X}_TIMEOUT`]: '0' })).toMatchObject({
    settings: { timeoutMs: 3_600_000 },
    warnings: [],
  });
  expect(() => load(ON, { 'otlp.timeout': '0' })).toThrow('--otlp.timeout: "0" is out of range');
  expect(() => load(ON, { 'otlp.compression': 'zstd' })).toThrow('--otlp.compression: "zstd" is not one of');
});

test.each([
  [`${X}_CERTIFICATE`, `${X}_CERTIFICATE: no certificate found`],
  [`${X}_CLIENT_KEY`, 'go together; set both'],
])('a bad %s has no default to fall back on, and is the fault of every export', (name, fault) => {
  expect(load({ ...SECURE, [name]: 'no PEM' }).tlsFault).toContain(fault);
  expect(load({ ...ON, [name]: 'no PEM' }).tlsFault).toBeUndefined();
});

test("with Prometheus' names, the resource has the node that the dashboards need", () => {
  const flags = { 'otlp.attribute-names': 'prometheus' };
  expect(load(ON, flags).resource.node).toBe(hostname());
  expect(load({ ...ON, NODE_NAME: 'node-1' }, flags).resource.node).toBe('node-1');
  expect(load(ON).resource).not.toHaveProperty('node');
});
