import { hostname } from 'node:os';
import { readCpuIdentity } from '../../host/cpu-identity.js';
import { UsageError } from '../../support/errors.js';
import { checkCertificates, checkKey } from '../../support/pem.js';
import { at, defaultOf, type Given, type ValuesOf } from '../../support/setting.js';
import { packageVersion } from '../../support/version.js';
import type { LoadContext } from '../output.js';
import { OTLP_SETTINGS } from './flags.js';
import type { OtlpSettings } from './settings.js';
import { asDuration, type Environment, exporterVariable, pairsOf, variable } from './variables.js';

type Values = ValuesOf<typeof OTLP_SETTINGS>;

const METRICS_PATH = '/v1/metrics';
const STANDARD_ENDPOINT = 'http://localhost:4318';
const ARCHITECTURES: Readonly<Record<string, string>> = { x64: 'amd64', ia32: 'x86', arm: 'arm32' };

/** The variable's value, or else the default, parsed as the flag would be. */
function parsed<Key extends keyof Values>(key: Key, given: Given | undefined): NonNullable<Values[Key]> {
  const setting = OTLP_SETTINGS[key];
  return setting.read([given ?? defaultOf(setting)]) as NonNullable<Values[Key]>;
}

function withMetricsPath(base: string): string {
  const url = new URL(base);
  const path = url.pathname.replace(/\/+$/, '');
  url.pathname = path.endsWith(METRICS_PATH) ? path : path + METRICS_PATH;
  return url.href;
}

function urlOf(config: Values, environment: Environment): string | undefined {
  if (config['otlp.endpoint'] !== undefined) return withMetricsPath(config['otlp.endpoint']);
  const exporters = variable(environment, 'OTEL_METRICS_EXPORTER')
    ?.value.toLowerCase()
    .split(/\s*,\s*/);
  const disabled = variable(environment, 'OTEL_SDK_DISABLED')?.value.toLowerCase() === 'true';
  if (disabled || (exporters && !exporters.includes('otlp'))) return undefined;
  const given = exporterVariable(environment, 'ENDPOINT');
  if (!given) return exporters && withMetricsPath(STANDARD_ENDPOINT);
  const url = parsed('otlp.endpoint', given);
  return given.where.includes('METRICS') ? new URL(url).href : withMetricsPath(url);
}

function headersOf(environment: Environment): Record<string, string> {
  const pairs = ['OTEL_EXPORTER_OTLP_HEADERS', 'OTEL_EXPORTER_OTLP_METRICS_HEADERS'].flatMap((name) => {
    const own = pairsOf(variable(environment, name));
    const bad = own.findIndex(([key, value]) => !/^[\w!#$%&'*+.^`|~-]+$/.test(key) || /[^\t -~]/.test(value));
    if (bad >= 0)
      throw new UsageError(`${name}: item ${bad + 1} is no HTTP header; write name=value in ASCII`);
    return own;
  });
  return Object.fromEntries(pairs);
}

function tlsOf(environment: Environment, read: (file: string) => string): OtlpSettings['tls'] {
  const [ca, cert, key] = ['CERTIFICATE', 'CLIENT_CERTIFICATE', 'CLIENT_KEY'].map((option) => {
    const given = exporterVariable(environment, option);
    return given && { where: given.where, value: at(given.where, () => read(given.value)) };
  });
  if (ca) at(ca.where, () => checkCertificates(ca.value));
  if (cert && key) {
    const certificate = at(cert.where, () => checkCertificates(cert.value));
    at(key.where, () => checkKey(key.value, certificate));
  } else if (cert || key) {
    throw new UsageError(
      'OTEL_EXPORTER_OTLP_CLIENT_CERTIFICATE and OTEL_EXPORTER_OTLP_CLIENT_KEY go together; set both',
    );
  }
  return { ca: ca?.value, cert: cert?.value, key: key?.value };
}

function resourceOf({ paths, nodeName, environment }: LoadContext): Record<string, string> {
  const cpu = readCpuIdentity(paths);
  const node = nodeName ?? variable(environment, 'NODE_NAME')?.value;
  // In a pod, the host name is the pod's.
  const host = node ?? hostname();
  const detected = {
    'service.name': 'hwc-exporter',
    'service.version': packageVersion(),
    'service.instance.id': host,
    'host.name': host,
    'host.arch': ARCHITECTURES[process.arch] ?? process.arch,
    'host.cpu.vendor.id': cpu.vendor,
    'host.cpu.family': `${cpu.family}`,
    'host.cpu.model.id': `${cpu.model}`,
    'host.cpu.model.name': cpu.modelName,
    'host.cpu.stepping': `${cpu.stepping}`,
    'os.type': 'linux',
    'k8s.node.name': node ?? '',
  };
  const service = variable(environment, 'OTEL_SERVICE_NAME');
  const all = {
    ...detected,
    ...Object.fromEntries(pairsOf(variable(environment, 'OTEL_RESOURCE_ATTRIBUTES'))),
    ...(service && { 'service.name': service.value }),
  };
  return Object.fromEntries(Object.entries(all).filter(([, value]) => value !== ''));
}

function temporalityVariable(environment: Environment): Given | undefined {
  const given = variable(environment, 'OTEL_EXPORTER_OTLP_METRICS_TEMPORALITY_PREFERENCE');
  // "lowmemory" leaves counters that are observed, as all of these are, cumulative.
  return given?.value.toLowerCase() === 'lowmemory' ? undefined : given;
}

/** From the flags, the config file and the OTEL_* variables, in that order. Undefined when OTLP is off. */
export function loadOtlp(config: Values, context: LoadContext): OtlpSettings | undefined {
  const { environment, readFile, retentionMs } = context;
  const url = urlOf(config, environment);
  if (url === undefined) return undefined;
  const option = (name: string): Given | undefined => exporterVariable(environment, name);
  const interval = variable(environment, 'OTEL_METRIC_EXPORT_INTERVAL');
  const timeout = option('TIMEOUT') ?? variable(environment, 'OTEL_METRIC_EXPORT_TIMEOUT');
  return {
    url,
    protocol: config['otlp.protocol'] ?? parsed('otlp.protocol', option('PROTOCOL')),
    intervalMs: config['otlp.interval'] ?? parsed('otlp.interval', asDuration(interval)),
    timeoutMs: config['otlp.timeout'] ?? parsed('otlp.timeout', asDuration(timeout)),
    temporality: config['otlp.temporality'] ?? parsed('otlp.temporality', temporalityVariable(environment)),
    compression: config['otlp.compression'] ?? parsed('otlp.compression', option('COMPRESSION')),
    headers: headersOf(environment),
    tls: tlsOf(environment, readFile),
    resource: resourceOf(context),
    retentionMs,
  };
}
