// Both parts at once. A program that needs only one saves the other's start-up time and memory by importing that.
export { HwcMetricProducer, type PushOptions, pushHwcMetrics } from './opentelemetry.js';
export type { HwcMetrics, HwcOptions } from './options.js';
export { type CollectOptions, collectHwcMetrics } from './prom-client.js';
