import { plainRow, ratioRow } from '../figures.js';
import { CGROUPS, TASKS, withLoad } from '../load.js';
import { cadvisor, floor, processExporter, withSink } from '../peers.js';
import { exporter, type Pace, sideBySide } from '../sample-cost.js';

/** A block holds two scrapes and three of the default windows. */
const PACE: Pace = { periodMs: 15_000, warmUps: 2, blocks: 5, periodsInBlock: 2, encoding: 'gzip' };
const CGROUP_SERIES = { pattern: /^hwc_cgroup_cpu_seconds_total.*job\d+\.service/, least: CGROUPS / 2 };

/** The exporter as it is deployed, beside the exporters that it could replace. */
export async function defaults(): Promise<string[]> {
  const peers = {
    least: floor(),
    advisor: cadvisor(PACE.periodMs),
    processes: processExporter(),
    lean: processExporter('-threads=false', '-gather-smaps=false'),
  };
  const { ours, perf, otlp, least, advisor, processes, lean } = await withLoad(CGROUPS, TASKS, () =>
    withSink((sink) =>
      sideBySide(PACE, {
        ours: exporter([], CGROUP_SERIES),
        perf: exporter(['--engine', 'perf'], CGROUP_SERIES),
        otlp: exporter(['--otlp.endpoint', `http://${sink}`, '--otlp.interval', '15s'], CGROUP_SERIES),
        ...peers,
      }),
    ),
  );
  const measure = 'Default config, a gzip scrape every 15 s: CPU for each';
  return [
    ratioRow(measure, 'ms', ours.cpuMs, ['process-exporter', processes.cpuMs], 0.02),
    ratioRow('The same', 'ms', ours.cpuMs, ['process-exporter without threads and smaps', lean.cpuMs]),
    ratioRow('The same', 'ms', ours.cpuMs, ['cAdvisor', advisor.cpuMs]),
    ratioRow('The same', 'ms', ours.cpuMs, ['the floor', least.cpuMs]),
    ratioRow('The same, perf engine', 'ms', perf.cpuMs, ['cAdvisor', advisor.cpuMs]),
    plainRow('The same, bpf engine, with OTLP too', 'ms', otlp.cpuMs),
    plainRow('Default config: peak RSS', 'MB', ours.peakMb, 68),
    ratioRow('The same', 'MB', ours.peakMb, ['process-exporter', processes.peakMb]),
    ratioRow('The same', 'MB', ours.peakMb, ['cAdvisor', advisor.peakMb]),
    ratioRow('The same', 'MB', ours.peakMb, ['the floor', least.peakMb]),
    plainRow('The same, perf engine', 'MB', perf.peakMb),
    plainRow('The same, bpf engine, with OTLP too', 'MB', otlp.peakMb, 110),
    plainRow('Default config: BPF maps', 'MB', ours.mapsMb, 6),
    ratioRow('Default config: a scrape', 'series', ours.series, ['process-exporter', processes.series]),
    ratioRow('The same', 'series', ours.series, ['cAdvisor', advisor.series]),
  ];
}
