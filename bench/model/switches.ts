// Times context switches in a guest with the model PMU. bench/parts/model.ts runs this, and prints the results.
import { readFileSync, writeFileSync } from 'node:fs';
import { test } from 'vitest';
import { startExporter } from '../../test/support/exporter.js';
import { run, shell } from '../../test/support/machine.js';
import { useGuest } from '../../test/system/guest/guest.js';
import { GENERIC_EVENTS, setModel } from '../../test/system/guest/model-pmu.js';
import { createCgroups } from '../../test/system/support/cgroups.js';
import { LOAD_BINARY } from '../load.js';
import { type ModelTimes, RESULTS_FILE } from './results.js';

const READ_NS = [0, 2000];
const ROUND_TRIPS = 20_000;
const RUNS = 3;
const LOAD = '/tmp/load';
const CGROUPS = ['a.service', 'b.service'];
const PERF_EVENTS = [...GENERIC_EVENTS, 'task-clock', 'context-switches', 'cpu-migrations', 'page-faults'];

const machine = useGuest({ arch: 'amd64', pmu: 'generic', exactTimers: true });

test('times a context switch', async () => {
  const input = readFileSync(LOAD_BINARY, 'base64');
  await run(['sh', '-c', `base64 -d > ${LOAD} && chmod +x ${LOAD}`], { machine, input });
  const cgroups = await createCgroups(machine, CGROUPS);
  const once = [LOAD, 'switches', ...CGROUPS.map(cgroups.directory), ROUND_TRIPS].join(' ');

  /** One command makes all the runs, so that the guest skips no time between them. The first is a warm-up. */
  async function time(...wrapper: string[]): Promise<number[]> {
    const runs = `for run in $(seq 0 ${RUNS}); do ${once}; done`;
    return (await shell(machine, '"$@"', ...wrapper, 'sh', '-ec', runs)).split('\n').slice(1).map(Number);
  }

  async function timeBesideExporter(...flags: string[]): Promise<number[]> {
    const exporter = await startExporter(['--engine', 'bpf', ...flags], { machine });
    const times = await time();
    await exporter.scrapeUntil((metrics) => metrics.has('hwc_cgroup_cache_misses_total'));
    await exporter.stop();
    return times;
  }

  const paths = CGROUPS.map((name) => cgroups.path(name).slice(1)).join(',');
  const perf = ['perf', 'stat', '-a', '-e', PERF_EVENTS.join(','), '--for-each-cgroup', paths, '--'];
  const bare = await time();
  const results: ModelTimes[] = [];
  for (const readNs of READ_NS) {
    // With eight counters all six events count at once, for us as for perf.
    await setModel(machine, { counters: 8, readNs });
    const capped = await timeBesideExporter();
    const uncapped = await timeBesideExporter('--overhead.max', '1');
    results.push({ readNs, bare, capped, uncapped, peer: await time(...perf) });
  }
  writeFileSync(RESULTS_FILE, JSON.stringify(results));
});
