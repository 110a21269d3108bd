import { once } from '../../support/memo.js';
import { oneOf } from '../../support/parsers.js';
import { defaultOf, type ValuesOf } from '../../support/setting.js';
import type { LoadContext } from '../output.js';
import { headersOf, tlsOf } from './credentials.js';
import { metricsUrl, urlFromVariables } from './endpoint.js';
import { LONGEST_TIMEOUT, OTLP_SETTINGS } from './flags.js';
import { proxyFor } from './proxy.js';
import { resourceOf } from './resource.js';
import { type OtlpSettings, TEMPORALITIES } from './settings.js';
import { asDuration, exporterNames, Variables } from './variables.js';

type Values = ValuesOf<typeof OTLP_SETTINGS>;
type KeyWithVariable = Exclude<keyof Values, 'otlp.attribute-names' | 'otlp.pod-attributes'>;

export interface LoadedOtlp {
  /** Undefined when OTLP is off. */
  readonly settings: OtlpSettings | undefined;
  /** One for each variable, or item of one, that was ignored. */
  readonly warnings: readonly string[];
}

/** To OpenTelemetry a timeout of 0 is no limit, which may be taken as a very long one. */
function asTimeout(text: string): string {
  return /^0+$/.test(text) ? LONGEST_TIMEOUT : asDuration(text);
}

/** "lowmemory" leaves counters that are observed, as all of these are, cumulative. */
function asTemporality(text: string): string {
  return oneOf([...TEMPORALITIES, 'lowmemory'])(text).replace('lowmemory', 'cumulative');
}

function settingsOf(config: Values, context: LoadContext, variables: Variables): OtlpSettings | undefined {
  /** The flag, or else the first variable that the flag would accept after `asFlag`, or else the default. */
  function option<Key extends KeyWithVariable>(
    key: Key,
    names: readonly string[],
    asFlag = (text: string): string => text,
  ): NonNullable<Values[Key]> {
    const setting = OTLP_SETTINGS[key];
    const value = config[key] ?? variables.first(names, (text, given) => setting.parse(asFlag(text), given));
    return (value ?? setting.read([defaultOf(setting)])) as NonNullable<Values[Key]>;
  }

  const protocol = once(() => option('otlp.protocol', exporterNames('PROTOCOL')));
  const endpoint = config['otlp.endpoint'];
  const url =
    endpoint === undefined ? urlFromVariables(variables, protocol) : metricsUrl(endpoint, protocol());
  if (url === undefined) return undefined;
  const attributeNames = config['otlp.attribute-names'];
  return {
    url,
    protocol: protocol(),
    proxy: proxyFor(url, protocol(), variables),
    intervalMs: option('otlp.interval', ['OTEL_METRIC_EXPORT_INTERVAL'], asDuration),
    timeoutMs: option('otlp.timeout', [...exporterNames('TIMEOUT'), 'OTEL_METRIC_EXPORT_TIMEOUT'], asTimeout),
    temporality: option(
      'otlp.temporality',
      ['OTEL_EXPORTER_OTLP_METRICS_TEMPORALITY_PREFERENCE'],
      asTemporality,
    ),
    compression: option('otlp.compression', exporterNames('COMPRESSION')),
    headers: headersOf(variables),
    ...tlsOf(url, variables, context.readFile),
    attributeNames,
    podAttributes: config['otlp.pod-attributes'],
    resource: resourceOf(context, attributeNames, variables),
    retentionMs: context.retentionMs,
  };
}

/** From the flags, the config file and the variables, in that order. No variable makes it throw. */
export function loadOtlp(config: Values, context: LoadContext): LoadedOtlp {
  const variables = new Variables(context.environment);
  return { settings: settingsOf(config, context, variables), warnings: variables.warnings };
}
