import type { Agent } from 'node:http';
import { type ExportResult, ExportResultCode } from '@opentelemetry/core';
import { OTLPMetricExporter as JsonExporter } from '@opentelemetry/exporter-metrics-otlp-http';
import { OTLPMetricExporter as ProtobufExporter } from '@opentelemetry/exporter-metrics-otlp-proto';
import type { PushMetricExporter, ResourceMetrics } from '@opentelemetry/sdk-metrics';
import { codeOf } from '../../support/errors.js';
import { packageVersion } from '../../support/version.js';
import type { OtlpSettings } from './settings.js';

export interface Failure {
  readonly cause: string;
  /** Whether the collector objects to this batch, and may well take the next. */
  readonly isBatchRejected: boolean;
}

type ExporterOptions = NonNullable<ConstructorParameters<typeof JsonExporter>[0]>;

const GRPC_PORT = '4317';
/** The library's timeout waits for silence, so a collector that answers byte by byte would never meet it. */
const OVERRUN_MS = 1000;

const STATUS_REMEDIES: Readonly<Record<number, string>> = {
  401: '; check OTEL_EXPORTER_OTLP_HEADERS',
  403: '; check OTEL_EXPORTER_OTLP_HEADERS',
  404: '; check the path of the endpoint',
  415: '; try the other otlp.protocol',
};

/** Nothing of the collector's answer but its status is passed on, since it could repeat a token. */
function failureOf(error: Error | undefined, url: string): Failure {
  const status = error && 'code' in error ? error.code : undefined;
  if (typeof status === 'number') {
    return {
      cause: `the collector answers ${status}${STATUS_REMEDIES[status] ?? ''}`,
      isBatchRejected: status === 400 || status === 413,
    };
  }
  const hint =
    new URL(url).port === GRPC_PORT ? '; port 4317 is usually gRPC, which is not supported, so try 4318' : '';
  return { cause: `${error?.message || codeOf(error) || 'unknown error'}${hint}`, isBatchRejected: false };
}

/** Sends to one collector through the SDK's exporter, on connections that can be aborted. */
export class CollectorClient {
  private readonly exporter: PushMetricExporter;
  private agent: Agent | undefined;

  constructor(readonly settings: OtlpSettings) {
    const { url, protocol, headers, timeoutMs, compression, tls } = settings;
    this.exporter = new (protocol === 'http/json' ? JsonExporter : ProtobufExporter)({
      url,
      headers,
      timeoutMillis: timeoutMs,
      compression: compression as NonNullable<ExporterOptions['compression']>,
      userAgent: `hwc-exporter/${packageVersion()}`,
      httpAgentOptions: async (scheme) => {
        this.agent =
          scheme === 'https:'
            ? new (await import('node:https')).Agent({ keepAlive: true, ...tls })
            : new (await import('node:http')).Agent({ keepAlive: true });
        return this.agent;
      },
    });
  }

  /** Returns undefined if the collector took the batch. */
  async send(batch: ResourceMetrics): Promise<Failure | undefined> {
    const deadline = setTimeout(() => this.abort(), this.settings.timeoutMs + OVERRUN_MS);
    const { code, error } = await new Promise<ExportResult>((resolve) =>
      this.exporter.export(batch, resolve),
    ).finally(() => clearTimeout(deadline));
    return code === ExportResultCode.SUCCESS ? undefined : failureOf(error, this.settings.url);
  }

  abort(): void {
    this.agent?.destroy();
  }
}
