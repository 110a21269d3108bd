import { expect, test } from 'vitest';
import { examine } from '../../src/doctor/examine.js';
import { EVENT_METRICS, samplesOf } from '../../src/export/own-metrics.js';
import { createLog } from '../../src/support/log.js';
import { scriptedHost } from '../support/scripted-host.js';

const levelsIn = (snapshot) =>
  EVENT_METRICS.filter(({ name }) => name === 'hwc_event_cache_info')
    .flatMap((metric) => samplesOf(metric, { snapshot }))
    .map(({ labels }) => labels.cache_level);

test.each([
  ['GenuineIntel-6-8F', 'llc', 'the last-level cache'],
  ['AuthenticAMD-25-11', 'l2', 'the level 2 cache'],
  ['0x00000000410fd4f0', 'l1d', 'the level 1 data cache'],
  ['CentaurHauls-7-3B', 'unknown', 'a cache of unknown level'],
])('on %s, HELP, the info metric and doctor say that the cache is %s', async (id, level, words) => {
  const { kernel, start, configure } = scriptedHost();
  const flags = { scope: 'host', 'cpu-id': id };
  const { plan, settings } = await configure(flags);
  const saying = [...plan.counters, ...plan.gauges].filter(({ metric }) => metric.help.includes(words));
  expect(saying.map(({ metric }) => metric.name)).toEqual([
    'cache_references',
    'cache_misses',
    'cache_miss_ratio',
    'cache_mpki',
  ]);
  expect((await examine(kernel, plan, settings, createLog('error', 'logfmt'))).cacheLevel).toBe(level);
  expect(levelsIn((await (await start(flags)).read()).snapshot)).toEqual([level]);
});

test('no level is given where the cache events are not counted', async () => {
  const { kernel, start } = scriptedHost();
  kernel.refuse = ({ name }) => name.startsWith('cache-') && 2;
  expect(levelsIn((await (await start({ scope: 'host' })).read()).snapshot)).toEqual([]);
});

test.each([
  ['Zen 3', 'AuthenticAMD-25-01', '4:0x5e43', '4:0x5c43'],
  ['Zen 4', 'AuthenticAMD-25-11', '4:0xde43', '4:0xdc43'],
  ['Zen 5', 'AuthenticAMD-26-02', '4:0xde43', '4:0xdc43'],
  ['Zen 2', 'AuthenticAMD-23-31', '3:0x2', '3:0x10002'],
  ['Intel', 'GenuineIntel-6-8F', '3:0x2', '3:0x10002'],
])('on %s (%s) the cache screen takes its last level from %s and %s', async (_, id, reads, misses) => {
  const { kernel, start } = scriptedHost();
  const { read } = await start({ scope: 'host', screen: 'cache', 'cpu-id': id });
  kernel.run({ cpu: 0 }, { counts: { instructions: 10_000, [reads]: 80, [misses]: 20 } });
  const { value } = await read();
  const metrics = ['llc_loads', 'llc_load_misses', 'cache_llc_miss_ratio', 'cache_llc_mpki'];
  expect(metrics.map((metric) => value('host', metric))).toEqual([80, 20, 0.25, 2]);
});
