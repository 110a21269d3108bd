// A user's program, which package.test.ts compiles both as an ES module and as CommonJS. Each of three threads takes a
// third of the page faults. It prints what the registry and the provider saw, and pushes to the URL.
import { randomFill } from 'node:crypto';
import { once } from 'node:events';
import { promisify } from 'node:util';
import { Worker } from 'node:worker_threads';
import { MeterProvider, MetricReader } from '@opentelemetry/sdk-metrics';
import { type HwcMetrics, pushHwcMetrics } from 'hwc-exporter';
import { HwcMetricProducer } from 'hwc-exporter/opentelemetry';
import { collectHwcMetrics } from 'hwc-exporter/prom-client';
import { register } from 'prom-client';

class Reader extends MetricReader {
  protected async onShutdown(): Promise<void> {}
  protected async onForceFlush(): Promise<void> {}
}

// @ts-expect-error The declarations must refuse this, which they would not if they had come out as `any`.
export const mistake = (): HwcMetrics => collectHwcMetrics({ register, screens: 'overview' });

async function main(url: string, pages: number): Promise<void> {
  collectHwcMetrics({ register });
  const reader = new Reader({ metricProducers: [new HwcMetricProducer({ events: ['minor-faults'] })] });
  new MeterProvider({ readers: [reader] });
  const pushing: HwcMetrics = pushHwcMetrics({ url });

  async function look(): Promise<object> {
    const { resourceMetrics } = await reader.collect();
    const metrics = resourceMetrics.scopeMetrics.flatMap((scope) => scope.metrics);
    const sdk = Object.fromEntries(
      metrics.map(({ descriptor, dataPoints }) => [descriptor.name, dataPoints[0]?.value]),
    );
    return { sdk, text: await register.metrics() };
  }

  // The pool's threads are older than the counters, and the worker is younger.
  await look();
  const worker = new Worker(
    "const { parentPort } = require('node:worker_threads'); parentPort.once('message', (bytes) => Buffer.allocUnsafeSlow(bytes).fill(1)).postMessage('ready')",
    { eval: true },
  );
  await once(worker, 'message');
  const before = await look();
  const bytes = (pages / 3) * 4096;
  Buffer.allocUnsafeSlow(bytes).fill(1);
  await promisify(randomFill)(Buffer.allocUnsafeSlow(bytes));
  worker.postMessage(bytes);
  await once(worker, 'exit');
  const after = await look();
  await pushing.close();
  console.log(JSON.stringify({ pid: process.pid, uid: process.getuid?.(), before, after }));
}

promisify(randomFill)(Buffer.alloc(1)).then(() => main(process.argv[2] ?? '', Number(process.argv[3])));
