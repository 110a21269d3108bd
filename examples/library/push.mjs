// A job that has no MeterProvider: node push.mjs http://localhost:4318. See docs/library.md.
import { scrypt } from 'node:crypto';
import { promisify } from 'node:util';
import { pushHwcMetrics } from 'hwc-exporter/opentelemetry';

const metrics = pushHwcMetrics({ url: process.argv[2] });

for (let round = 0; round < 5; round++) await promisify(scrypt)('password', 'salt', 64);

// Without this last push, a job that ends within a minute would send nothing.
await metrics.close();
