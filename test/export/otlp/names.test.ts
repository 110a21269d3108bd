import { expect, test } from 'vitest';
import { otlpName, otlpUnit } from '../../../src/export/otlp/names.js';

test.each([
  ['hwc_pod_cpu_wait_seconds_total', 'hwc.pod.cpu_wait_seconds', 's'],
  ['hwc_host_cpu_wait_ratio', 'hwc.host.cpu_wait_ratio', '1'],
  ['hwc_cgroup_cpu_throttled_seconds_total', 'hwc.cgroup.cpu_throttled_seconds', 's'],
])('%s is %s, in %s', (name, otlp, unit) => {
  expect([otlpName(name), otlpUnit(name)]).toEqual([otlp, unit]);
});
