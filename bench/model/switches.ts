// Times context switches in a guest with the model PMU. bench/parts/model.ts runs this, and prints the results.
import { readFileSync, writeFileSync } from 'node:fs';
import { test } from 'vitest';
import { run, shell } from '../../test/support/machine.js';
import { useGuest } from '../../test/system/guest/guest.js';
import { GENERIC_EVENTS, setModel } from '../../test/system/guest/model-pmu.js';
import { createCgroups, TEST_CGROUPS } from '../../test/system/support/cgroups.js';
import { LOAD_BINARY } from '../load.js';
import { type ModelTimes, RESULTS_FILE } from './results.js';

const READ_NS = [0, 2000];
/** The round trips of each run. The first is a warm-up. */
const RUNS = [500, 2000, 2000, 2000];
/** The warm-up outlasts the burst that the limit allows, and each run spans several of its random periods. */
const CAPPED_RUNS = [50_000, 15_000, 15_000, 15_000];
const LOAD = '/tmp/load';
const CGROUPS = ['a.service', 'b.service'];
const PERF_EVENTS = [...GENERIC_EVENTS, 'task-clock', 'context-switches', 'cpu-migrations', 'page-faults'];

/** Runs its arguments beside an exporter, which must have counted hardware events for the cgroups by the end. */
const besideExporter = (flags: string) => `
  ${machine.cli().join(' ')} --engine bpf --cgroup.match '${TEST_CGROUPS}' \\
    --web.listen-address 127.0.0.1:9000 ${flags} > /tmp/log 2>&1 &
  until grep -q msg=ready /tmp/log; do kill -0 $! || { cat /tmp/log >&2; exit 1; }; sleep 0.5; done
  sleep 2
  "$@"
  busybox wget -qO /tmp/metrics http://127.0.0.1:9000/metrics
  grep -q '^hwc_cgroup_cache_misses_total.*a.service' /tmp/metrics
  kill $!; wait; rm /tmp/log`;

const machine = useGuest({ arch: 'amd64', pmu: 'generic', exactTimers: true });

test('times a context switch', async () => {
  const input = readFileSync(LOAD_BINARY, 'base64');
  await run(['sh', '-c', `base64 -d > ${LOAD} && chmod +x ${LOAD}`], { machine, input });
  const cgroups = await createCgroups(machine, CGROUPS);
  const switches = [LOAD, 'switches', ...CGROUPS.map(cgroups.directory)].join(' ');

  /** One command does it all, because the guest skips any amount of time between two. */
  async function time(runs: number[], script = '"$@"'): Promise<number[]> {
    const loop = `for trips in ${runs.join(' ')}; do ${switches} $trips; done`;
    return (await shell(machine, script, 'sh', '-ec', loop)).split('\n').slice(1).map(Number);
  }

  const paths = CGROUPS.map((name) => cgroups.path(name).slice(1)).join(',');
  const perf = `perf stat -a -e ${PERF_EVENTS.join(',')} --for-each-cgroup ${paths} -- "$@"`;
  const bare = await time(RUNS);
  const results: ModelTimes[] = [];
  for (const readNs of READ_NS) {
    // With eight counters all six events count at once, for us as for perf.
    await setModel(machine, { counters: 8, readNs });
    const capped = await time(CAPPED_RUNS, besideExporter(''));
    const uncapped = await time(RUNS, besideExporter('--overhead.max 1'));
    results.push({ readNs, bare, capped, uncapped, peer: await time(RUNS, perf) });
  }
  writeFileSync(RESULTS_FILE, JSON.stringify(results));
});
