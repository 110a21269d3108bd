import { hostname } from 'node:os';
import { expect, test } from 'vitest';
import { configFrom, outputContext } from '../../../src/config/config.js';
import { loadOtlp } from '../../../src/export/otlp/load-settings.js';
import { createAuthority } from '../../support/certificates.js';

const X = 'OTEL_EXPORTER_OTLP';
const ON = { [`${X}_ENDPOINT`]: 'http://collector:4318' };

/** A file's content is its name. */
function load(environment: Record<string, string>, flags: Record<string, string> = {}) {
  const given = Object.entries(flags).map(
    ([key, value]) => [key, [{ value, where: `--${key}`, directory: '.' }]] as const,
  );
  const config = configFrom(new Map(given));
  return loadOtlp(
    config,
    outputContext(config, environment, (file) => file),
  );
}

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
    ...ON,
    [`${X}_PROTOCOL`]: 'grpc',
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
    headers: { a: '2', Authorization: 'Basic eA==' },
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
  [`${X}_PROTOCOL`, 'grpc', 'gRPC is not supported; use http/protobuf or http/json'],
  [`${X}_ENDPOINT`, 'grpc://secret@a:4317', 'gRPC is not supported'],
  [`${X}_ENDPOINT`, 'me:secret@collector:4318', 'not an http:// or https:// URL'],
  [`${X}_HEADERS`, 'a=1,Bearer secret', 'item 2 is not key=value'],
  [`${X}_HEADERS`, 'a=secret%', 'item 1 has a %'],
  [`${X}_HEADERS`, 'a=secret%0Ab', 'item 1 is no HTTP header'],
  [`${X}_TIMEOUT`, '10s', '"10s" is not a number of milliseconds'],
  [`${X}_COMPRESSION`, 'zstd', '"zstd" is not one of none, gzip'],
  [`${X}_CERTIFICATE`, 'secret', 'no certificate found'],
  ['OTEL_METRIC_EXPORT_INTERVAL', '0', '"0ms" is out of range'],
])('%s=%s is refused', (name, value, message) => {
  const loading = () => load({ ...ON, [name]: value });
  expect(loading).toThrow(`${name}: ${message}`);
  expect(loading).not.toThrow('secret');
});
