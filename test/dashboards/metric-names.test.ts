import { expect, test } from 'vitest';
import { ownMetrics } from '../../src/export/own-metrics.js';
import { runCli } from '../support/exporter.js';
import { machinePaths, pmuFiles, twoSockets } from '../support/machines.js';
import { DASHBOARDS, metricsIn, needsPmu, RULES } from './deployed.js';

const SCREENS = ['overview', 'topdown', 'memory', 'power'].map((screen) => `--screen=${screen}`);

const SERVER = {
  ...twoSockets(),
  ...pmuFiles('cpu', {
    type: 4,
    events: {
      slots: 'event=0x00,umask=0x4',
      'topdown-retiring': 'event=0x00,umask=0x80',
      'topdown-bad-spec': 'event=0x00,umask=0x81',
      'topdown-fe-bound': 'event=0x00,umask=0x82',
      'topdown-be-bound': 'event=0x00,umask=0x83',
    },
  }),
  ...pmuFiles('uncore_imc_0', { type: 20, events: { cas_count_write: 'event=0x05,umask=0xf0' } }),
  ...pmuFiles('uncore_imc_1', { type: 21, events: { cas_count_write: 'event=0x05,umask=0xf0' } }),
};

// A live exporter with no PMU cannot vouch for these names, and made-up snapshots would agree with any.
test('the built-in screens have every hardware metric that a query reads', async () => {
  const { procfs, sysfs } = machinePaths(SERVER);
  const { stdout } = await runCli([
    'list',
    'metrics',
    '--path.procfs',
    procfs,
    '--path.sysfs',
    sysfs,
    ...SCREENS,
  ]);
  const queries = DASHBOARDS.flatMap(({ panels }) => panels).flatMap(({ targets }) => targets);
  const read = metricsIn([...queries, ...RULES].map(({ expr }) => expr).join('\n'))
    .filter((metric) => needsPmu(metric) && !ownMetrics([]).some(({ name }) => name === metric))
    .map((metric) => metric.replace(/^hwc_[a-z]+/, 'hwc_<scope>'));
  expect(read).toContain('hwc_<scope>_topdown_retiring_ratio');
  expect(read.filter((metric) => !stdout.includes(` ${metric} `))).toEqual([]);
});
