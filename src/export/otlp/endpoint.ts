import { oneOf } from '../../support/parsers.js';
import { httpUrl } from './flags.js';
import { type OtlpProtocol, STANDARD_PORTS } from './settings.js';
import { exporterNames, type Variables } from './variables.js';

const METRICS_PATH = '/v1/metrics';
const METRICS_EXPORTERS = ['otlp', 'prometheus', 'console', 'logging', 'otlp/stdout', 'none'] as const;

const isTrue = (text: string): boolean => oneOf(['true', 'false'])(text) === 'true';

/** The URL of the requests, from a base URL. gRPC has a path of its own. */
export function metricsUrl(base: string, protocol: OtlpProtocol): string {
  const url = new URL(base);
  const path = url.pathname.replace(/\/+$/, '');
  if (protocol === 'grpc') url.pathname = '/';
  else url.pathname = path.endsWith(METRICS_PATH) ? path : path + METRICS_PATH;
  return url.href;
}

/** A gRPC target may be `host:port` or `dns:///host:port`. It then has TLS, unless a variable says otherwise. */
function grpcUrl(target: string, variables: Variables): string {
  const [, address] = /^(?:dns:\/\/\/)?([^/@]+:\d+)$/.exec(target) ?? [];
  if (address === undefined) return target;
  return `${variables.first(exporterNames('INSECURE'), isTrue) ? 'http' : 'https'}://${address}`;
}

/** Where the variables say to push, or undefined if they do not. The protocol is read only if it matters. */
export function urlFromVariables(variables: Variables, protocol: () => OtlpProtocol): string | undefined {
  if (variables.first(['OTEL_SDK_DISABLED'], isTrue)) return undefined;
  const exporters = variables.items('OTEL_METRICS_EXPORTER', oneOf(METRICS_EXPORTERS));
  if (exporters.length > 0 && !exporters.includes('otlp')) return undefined;
  const given = variables.first(exporterNames('ENDPOINT'), (text, { where }) => {
    if (protocol() === 'grpc') return metricsUrl(httpUrl(grpcUrl(text, variables)), 'grpc');
    return String(where).includes('METRICS')
      ? new URL(httpUrl(text)).href
      : metricsUrl(httpUrl(text), protocol());
  });
  if (given !== undefined || exporters.length === 0) return given;
  return metricsUrl(
    `http://localhost:${STANDARD_PORTS[protocol() === 'grpc' ? 'grpc' : 'http']}`,
    protocol(),
  );
}
