import { setTimeout } from 'node:timers/promises';
import { inTurns, minus, plainRow, ratioRow } from '../figures.js';
import { CGROUPS, everyCgroup, withLoad } from '../load.js';
import { statArguments } from '../peers.js';
import { withExporter, withProcess } from '../processes.js';

const ROUNDS = 9;
const PERF_START_MS = 500;

/** What counting adds to a workload's context switch. These must take turns, since their costs would add up. */
export async function switches(): Promise<string[]> {
  const { bare, defaults, cgroups, peer } = await withLoad(CGROUPS, 0, (load) => {
    // This takes the least of several, since a disturbance can only add.
    const best = async (): Promise<number> => Math.min(...Array.from({ length: 5 }, load.timeSwitches));
    const perf = ['perf', ...statArguments(60_000, '-a', '--for-each-cgroup', load.cgroups.join(','))];
    return inTurns(ROUNDS, {
      bare: best,
      defaults: () => withExporter(['--engine', 'bpf'], best),
      cgroups: () => withExporter(['--engine', 'bpf', ...everyCgroup(load)], best),
      peer: () =>
        withProcess(perf, async (running) => {
          await setTimeout(PERF_START_MS);
          const ns = await best();
          // This throws if perf has ended.
          running.cpuMs();
          return ns;
        }),
    });
  });
  const added = minus(peer, bare);
  return [
    plainRow('A context switch between cgroups, uncounted', 'ns', bare),
    ratioRow(
      'Time added to it, default config',
      'ns',
      minus(defaults, bare),
      ['per-cgroup perf events', added],
      0.2,
    ),
    ratioRow('The same, cgroup scope alone', 'ns', minus(cgroups, bare), ['the same', added], 0.2),
  ];
}
