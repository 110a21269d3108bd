import { ratioRow } from '../figures.js';
import { CGROUPS, EVERY_TASK, everyCgroup, TASKS, withLoad } from '../load.js';
import { statArguments } from '../peers.js';
import { CLI } from '../processes.js';
import { type Cost, command, type Expected, exporter, FAST_PACE, sideBySide } from '../sample-cost.js';

/** The exporter on each engine, our `stat` and perf's, all on the same targets. */
function compare(
  flags: readonly string[],
  expected: Expected,
  statTargets: readonly string[],
): Promise<Record<'bpf' | 'perf' | 'stat' | 'peer', Cost>> {
  const serve = [...flags, '--interval', `${FAST_PACE.periodMs}ms`];
  const stat = statArguments(FAST_PACE.periodMs, ...statTargets);
  return sideBySide(FAST_PACE, {
    bpf: exporter([...serve, '--engine', 'bpf'], expected),
    perf: exporter([...serve, '--engine', 'perf'], expected),
    stat: command([CLI, ...stat]),
    peer: command(['perf', ...stat]),
  });
}

export async function cgroups(): Promise<string[]> {
  const expected = { pattern: /^hwc_cgroup_cpu_seconds_total/, least: CGROUPS };
  const { bpf, perf, stat, peer } = await withLoad(CGROUPS, TASKS, (load) =>
    compare(everyCgroup(load), expected, ['-a', '--for-each-cgroup', load.cgroups.join(',')]),
  );
  return [
    ratioRow(
      '200 cgroups: CPU for a sample',
      'ms',
      bpf.cpuMs,
      ['`perf stat --for-each-cgroup`', peer.cpuMs],
      0.5,
    ),
    ratioRow('The same, perf engine', 'ms', perf.cpuMs, ['the same', peer.cpuMs]),
    ratioRow("The same, `stat` with perf's flags", 'ms', stat.cpuMs, ['the same', peer.cpuMs], 2),
  ];
}

export async function tasks(): Promise<string[]> {
  const expected = { pattern: /^hwc_process_cpu_seconds_total/, least: TASKS };
  const { bpf, perf, stat, peer } = await withLoad(CGROUPS, TASKS, (load) =>
    compare(EVERY_TASK, expected, ['--per-thread', '-p', load.pids.join(',')]),
  );
  return [
    ratioRow('2,000 tasks: CPU for a sample', 'ms', bpf.cpuMs, ['`perf stat --per-thread`', peer.cpuMs], 0.5),
    ratioRow('The same, perf engine', 'ms', perf.cpuMs, ['the same', peer.cpuMs], 1),
    ratioRow("The same, `stat` with perf's flags", 'ms', stat.cpuMs, ['the same', peer.cpuMs], 2),
  ];
}
