import type { Snapshot, WorkloadMetric } from '../sampler/snapshot.js';
import { droppedLogLines } from '../support/log.js';
import { packageVersion } from '../support/package.js';
import type { SampledMetric } from './sampled-metric.js';

/** What the exporter counts about its own work. */
interface OwnCounts {
  readonly scrapes: number;
  readonly failedScrapes: number;
  readonly refusedRequests: Readonly<Record<string, number>>;
  readonly evictedConnections: number;
  readonly loadedMs: number;
  readonly reloadFault: string | undefined;
}

/** What the exporter knows of itself at a scrape or an export. */
export interface ExporterState {
  readonly snapshot: Snapshot;
  readonly samplesByScope: ReadonlyMap<string, number>;
  readonly stats: OwnCounts;
  /** Only a scrape has a render time. */
  readonly renderSeconds?: number;
}

/** A value, then its label values in the order of the metric's labels. An undefined value gives no sample. */
export type OwnSample = readonly [number | undefined, ...string[]];

export interface OwnMetric<State = ExporterState> extends SampledMetric {
  readonly samples: (state: State) => readonly OwnSample[];
}

export type SnapshotMetric = OwnMetric<Pick<ExporterState, 'snapshot'>>;

export function byLabel(entries: Iterable<readonly [string, number]>): OwnSample[] {
  return Array.from(entries, ([label, value]) => [value, label]);
}

/** These need a snapshot alone, and say what is not counted and why. The library exports them too. */
export const EVENT_METRICS: readonly SnapshotMetric[] = [
  {
    name: 'hwc_event_available',
    kind: 'gauge',
    labels: ['event', 'reason'],
    help: '1 if the event is counted here, with the reason ok; otherwise 0, with the reason why not.',
    samples: ({ snapshot }) =>
      snapshot.plan.counters.flatMap(({ name }, index): OwnSample[] => {
        const status = snapshot.statuses[index];
        if (!status) return [];
        return [status.available ? [1, name, 'ok'] : [0, name, status.reason]];
      }),
  },
  {
    name: 'hwc_event_unknown',
    kind: 'gauge',
    labels: ['event', 'scope', 'reason'],
    help: '1 for each available event that has no source for one kind of target: cpu or cgroup.',
    samples: ({ snapshot }) =>
      snapshot.unknownTimes?.map(({ event, scope, reason }) => [1, event, scope, reason]) ?? [],
  },
  {
    name: 'hwc_event_user_mode_only',
    kind: 'gauge',
    labels: ['event'],
    help: '1 for each event whose counts leave out kernel mode because the exporter may not count it.',
    samples: ({ snapshot }) =>
      snapshot.plan.counters.flatMap(({ name }, index): OwnSample[] => {
        const status = snapshot.statuses[index];
        return status?.available && status.userModeOnly ? [[1, name]] : [];
      }),
  },
  {
    name: 'hwc_event_cache_info',
    kind: 'gauge',
    labels: ['cache_level'],
    help: 'Always 1; the label names the cache that cache-references and cache-misses count here: l1d, l2, llc or unknown.',
    samples: ({ snapshot: { plan, statuses } }) => {
      const level = plan.counters.find(
        ({ cacheLevel }, at) => cacheLevel && statuses[at]?.available,
      )?.cacheLevel;
      return level ? [[1, level]] : [];
    },
  },
];

export const SKIPPED_TARGETS: SnapshotMetric = {
  name: 'hwc_exporter_skipped_targets',
  kind: 'gauge',
  labels: ['scope', 'reason'],
  help: 'Live targets that go without counters, or without a series of their own.',
  samples: ({ snapshot }) => snapshot.skipped.map(({ targets, scope, reason }) => [targets, scope, reason]),
};

const EXPORTER_METRICS: readonly OwnMetric[] = [
  {
    name: 'hwc_exporter_build_info',
    kind: 'gauge',
    labels: ['version', 'node_version'],
    help: 'Always 1; the labels give the versions of the exporter and of Node.js.',
    samples: () => [[1, packageVersion(), process.versions.node]],
  },
  {
    name: 'hwc_exporter_engine_info',
    kind: 'gauge',
    labels: ['engine'],
    help: 'Always 1; the label names the engine in use.',
    samples: ({ snapshot }) => [[1, snapshot.engine]],
  },
  {
    name: 'hwc_exporter_read_duration_seconds',
    kind: 'gauge',
    help: 'Time taken to read the counters for this scrape.',
    samples: ({ snapshot }) => [[snapshot.readSeconds]],
  },
  {
    name: 'hwc_exporter_render_duration_seconds',
    kind: 'gauge',
    help: 'Time taken to turn the counters of this scrape into text.',
    samples: ({ renderSeconds }) => [[renderSeconds]],
  },
  {
    name: 'hwc_exporter_scrapes_total',
    kind: 'counter',
    help: 'Scrapes begun, this one included.',
    samples: ({ stats }) => [[stats.scrapes]],
  },
  {
    name: 'hwc_exporter_errors_total',
    kind: 'counter',
    labels: ['operation'],
    help: 'Failures to open a counter, to read one, or to answer a scrape.',
    samples: ({ snapshot, stats }) =>
      byLabel(Object.entries({ ...snapshot.health.errors, scrape: stats.failedScrapes })),
  },
  {
    name: 'hwc_exporter_pmu_free_counters',
    kind: 'gauge',
    labels: ['pmu'],
    help: 'General-purpose counters of a core PMU that no other program held when they were last measured.',
    samples: ({ snapshot: { health } }) =>
      (health.pmus ?? []).map(({ pmu, freeCounters }) => [freeCounters, pmu]),
  },
  {
    name: 'hwc_exporter_pmu_turns',
    kind: 'gauge',
    labels: ['pmu'],
    help: 'How many turns it takes to count each event once. Present only for a PMU on which they do not all fit.',
    samples: ({ snapshot: { health } }) =>
      (health.pmus ?? []).flatMap(({ pmu, turns }): OwnSample[] => (turns > 1 ? [[turns, pmu]] : [])),
  },
  {
    name: 'hwc_exporter_descriptors',
    kind: 'gauge',
    help: 'File descriptors that hold counters.',
    samples: ({ snapshot }) => [[snapshot.health.descriptors]],
  },
  {
    name: 'hwc_exporter_descriptor_budget',
    kind: 'gauge',
    help: 'File descriptors that counters may take.',
    samples: ({ snapshot }) => [[snapshot.health.descriptorBudget]],
  },
  {
    name: 'hwc_exporter_targets',
    kind: 'gauge',
    labels: ['kind'],
    help: 'CPUs, processes, threads and cgroups being counted.',
    samples: ({ snapshot }) => byLabel(Object.entries(snapshot.health.targets)),
  },
  SKIPPED_TARGETS,
  {
    name: 'hwc_exporter_evictions_total',
    kind: 'counter',
    help: 'Idle tasks and cgroups whose descriptors went to busy ones.',
    samples: ({ snapshot }) => [[snapshot.health.evictions]],
  },
  {
    name: 'hwc_exporter_evicted_series_total',
    kind: 'counter',
    labels: ['scope'],
    help: 'Ended series that made room for live ones before their retention was over. Present once there is one.',
    samples: ({ snapshot }) =>
      snapshot.tables.flatMap(({ scope, evicted }): OwnSample[] => (evicted ? [[evicted, scope]] : [])),
  },
  {
    name: 'hwc_exporter_map_overflows_total',
    kind: 'counter',
    labels: ['kind'],
    help: 'What found a map of the bpf engine full: slices that went to [other], cgroup_events that were missed, tasks whose latest migration was lost, and waits whose neighbour was.',
    samples: ({ snapshot }) => byLabel(Object.entries(snapshot.health.overflows ?? {})),
  },
  {
    name: 'hwc_exporter_missed_switches_total',
    kind: 'counter',
    help: 'Context switches that the kernel did not report to the bpf engine; the task that followed took the slice before each.',
    samples: ({ snapshot }) => [[snapshot.health.missedSwitches]],
  },
  {
    name: 'hwc_exporter_overhead_ratio',
    kind: 'gauge',
    help: "Estimated share of the busiest CPU that the bpf engine's switch hook took over about ten seconds.",
    samples: ({ snapshot }) => [[snapshot.health.overhead?.hook]],
  },
  {
    name: 'hwc_exporter_pmu_read_overhead_ratio',
    kind: 'gauge',
    help: 'The same for its reads of hardware counters alone, which --overhead.max limits.',
    samples: ({ snapshot }) => [[snapshot.health.overhead?.reads]],
  },
  {
    name: 'hwc_exporter_series',
    kind: 'gauge',
    labels: ['scope'],
    help: 'Series that each scope adds to this scrape.',
    samples: ({ samplesByScope }) => byLabel(samplesByScope),
  },
  {
    name: 'hwc_exporter_refused_requests_total',
    kind: 'counter',
    labels: ['reason'],
    help: 'HTTP requests that lacked credentials, met a limit, or were cut off because the client stalled.',
    samples: ({ stats }) => byLabel(Object.entries(stats.refusedRequests)),
  },
  {
    name: 'hwc_exporter_evicted_connections_total',
    kind: 'counter',
    help: 'Idle HTTP connections that were closed to keep within --web.max-connections or the descriptor limit.',
    samples: ({ stats }) => [[stats.evictedConnections]],
  },
  {
    name: 'hwc_exporter_dropped_log_lines_total',
    kind: 'counter',
    help: 'Lines of the log that were lost because standard error took no more.',
    samples: () => [[droppedLogLines()]],
  },
  {
    name: 'hwc_exporter_reload_gap_seconds_total',
    kind: 'counter',
    help: 'Time for which reloads kept counters closed. What happened in it is missing from the totals.',
    samples: ({ snapshot }) => [[snapshot.reloadGapSeconds]],
  },
  {
    name: 'hwc_exporter_config_last_reload_successful',
    kind: 'gauge',
    help: '1 if the configuration was loaded at the latest attempt; 0 if the one before it is still in use.',
    samples: ({ stats }) => [[stats.reloadFault === undefined ? 1 : 0]],
  },
  {
    name: 'hwc_exporter_config_last_reload_success_timestamp_seconds',
    kind: 'gauge',
    help: 'When the configuration in use was loaded, in seconds since the epoch.',
    samples: ({ stats }) => [[stats.loadedMs / 1000]],
  },
];

/** These keep the names that every Prometheus client gives them, which stock dashboards query. */
const PROCESS_METRICS: readonly OwnMetric[] = [
  {
    name: 'process_cpu_seconds_total',
    kind: 'counter',
    help: 'User and system CPU time that the exporter has used.',
    samples: () => {
      const { user, system } = process.cpuUsage();
      return [[(user + system) / 1e6]];
    },
  },
  {
    name: 'process_resident_memory_bytes',
    kind: 'gauge',
    help: 'Resident memory of the exporter.',
    samples: () => [[process.memoryUsage.rss()]],
  },
  {
    name: 'process_start_time_seconds',
    kind: 'gauge',
    help: 'When the exporter started, in seconds since the epoch.',
    samples: () => [[Math.round(performance.timeOrigin) / 1000]],
  },
];

/** The first is not called a duration, because a released gauge has that name. */
export const DURATION_METRICS = {
  read: {
    name: 'hwc_exporter_read_latency_seconds',
    help: 'Time taken by each read of the counters, for a scrape, an export or the end of a window.',
  },
  scrape: {
    name: 'hwc_exporter_scrape_duration_seconds',
    help: 'Time taken by each earlier scrape to read and encode the metrics, without compressing and sending them.',
  },
};

export function ownMetrics(ofOutputs: readonly OwnMetric[]): OwnMetric[] {
  return [...EVENT_METRICS, ...EXPORTER_METRICS, ...ofOutputs, ...PROCESS_METRICS];
}

export function samplesOf<State>(metric: OwnMetric<State>, state: State): WorkloadMetric['samples'] {
  const { labels: names = [] } = metric;
  return metric
    .samples(state)
    .flatMap(([value, ...labels]) =>
      value === undefined
        ? []
        : { value, labels: Object.fromEntries(names.map((name, at) => [name, labels[at] ?? ''])) },
    );
}
