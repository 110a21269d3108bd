// A job that has a MeterProvider. The exporter reads OTEL_EXPORTER_OTLP_ENDPOINT. See docs/library.md.
import { scrypt } from 'node:crypto';
import { promisify } from 'node:util';
import { OTLPMetricExporter } from '@opentelemetry/exporter-metrics-otlp-http';
import { MeterProvider, PeriodicExportingMetricReader } from '@opentelemetry/sdk-metrics';
import { HwcMetricProducer } from 'hwc-exporter/opentelemetry';

const reader = new PeriodicExportingMetricReader({
  exporter: new OTLPMetricExporter(),
  metricProducers: [new HwcMetricProducer()],
});
const provider = new MeterProvider({ readers: [reader] });

const hashes = provider.getMeter('example').createCounter('example.hashes');
for (let round = 0; round < 5; round++) {
  await promisify(scrypt)('password', 'salt', 64);
  hashes.add(1);
}

await provider.shutdown();
