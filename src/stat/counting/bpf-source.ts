import { DEFAULT_BPF_MAP_SIZE, type Wanted } from '../../engine/context.js';
import { type Counts, rawCountOf } from '../../engine/counting/counts.js';
import { NOT_COUNTED } from '../../engine/counting/raw-count.js';
import type { Reading } from '../../engine/reading.js';
import { type StartedEngine, startEngine } from '../../engine/start.js';
import { EventCatalog } from '../../events/catalog.js';
import { CounterTable } from '../../plan/counter-table.js';
import { NameRegistry } from '../../plan/metric-names.js';
import type { Plan } from '../../plan/plan.js';
import { groupBy } from '../../support/group-by.js';
import { createLog } from '../../support/log.js';
import type { StatEvent } from '../event.js';
import { type Place, Sample } from '../sample.js';
import { withStatus } from './event-status.js';
import type { CounterSource, SourceRequest } from './source.js';

/** `counters` has the plan's index of each event, or -1. */
function planOf({ groups, paths }: SourceRequest): { plan: Plan; counters: number[] } {
  const table = new CounterTable(false, []);
  const clock = new EventCatalog(paths).parse('task-clock').flatMap(({ events }) => events);
  const [cpuTime = 0] = clock.map((event) => table.add(event, 'cpu'));
  const indices = groups.map(({ events }) =>
    events.map((event) => (event.tool ? -1 : table.add(event, 'event'))),
  );
  const bundles = groups.map(({ weak }, at) => ({
    counters: [...new Set(indices[at])].filter((index) => index >= 0),
    strict: !weak,
  }));
  const counters = table.finish(new NameRegistry());
  return {
    plan: {
      counters,
      bundles,
      gauges: [],
      cpuTime,
      userTime: undefined,
      systemTime: undefined,
      ...table.accountedTimes(),
    },
    counters: indices.flat(),
  };
}

/** The bpf engine, which charges one set of counters per CPU to tasks and cgroups. It follows no children. */
export class BpfSource implements CounterSource {
  readonly events: readonly StatEvent[];
  readonly places: readonly Place[];
  private readonly started: StartedEngine;
  private readonly plan: Plan;
  private readonly counters: readonly number[];
  /** The events by the path of their cgroup, which is '' for the root or for none. */
  private readonly eventsIn: ReadonlyMap<string, readonly number[]>;
  /** By the number of a CPU or a thread. */
  private readonly placeOf: ReadonlyMap<number, number>;
  private readonly totals: Sample;
  private enabled = false;

  constructor(private readonly request: SourceRequest) {
    const { kernel, paths, groups, cgroups, places, target } = request;
    const events = groups.flatMap((group) => group.events);
    this.places = places;
    this.placeOf = new Map(places.map(({ cpu, tid }, at) => [cpu >= 0 ? cpu : tid, at]));
    const cgroupPaths = events.map(({ cgroup }) => (cgroup && cgroups?.find(cgroup).path) || '');
    this.eventsIn = groupBy([...events.keys()], (event) => cgroupPaths[event] ?? '');
    ({ plan: this.plan, counters: this.counters } = planOf(request));
    const wanted: Wanted = {
      cpus: target.kind === 'cpus',
      cpuList: target.kind === 'cpus' ? target.ids : undefined,
      processes: false,
      threads: target.kind !== 'cpus',
      process: () => true,
      keepIdleCounters: false,
      cgroup: cgroups && ((path) => this.eventsIn.has(path)),
    };
    const log = createLog('warn', 'logfmt');
    this.started = startEngine('bpf', {
      kernel,
      paths,
      plan: this.plan,
      wanted,
      bpfMapSize: DEFAULT_BPF_MAP_SIZE,
      scheduling: undefined,
      log,
    });
    this.events = events.map((event, at) => {
      const status = this.started.layout.statuses[this.counters[at] ?? -1];
      return status ? withStatus(event, status, request) : event;
    });
    this.totals = Sample.from(this, () => NOT_COUNTED);
  }

  /** The counters never stop; what they count while "off" is dropped. */
  async setEnabled(enabled: boolean): Promise<void> {
    await this.read();
    this.enabled = enabled;
  }

  async read(): Promise<Sample> {
    const reading = await this.started.engine.read();
    if (this.enabled) this.take(reading);
    return Sample.from(this, (event, place) => this.totals.get(event, place));
  }

  close(): void {
    void this.started.engine.close();
  }

  private take({ cpus, threads, cgroups }: Reading): void {
    const { kind, ids } = this.request.target;
    const { placeOf } = this;
    for (const { cpu, delta } of cpus) this.add(placeOf.get(cpu.id), '', delta);
    for (const { cgroup, delta } of cgroups) this.add(0, cgroup.path, delta);
    for (const { stat, delta } of threads.tasks) {
      // A thread born since the start goes to its process's first, as an inherited counter would.
      const isOurs = kind === 'command' || (kind === 'processes' && ids.includes(stat.pid));
      const parent = isOurs && this.request.inherit ? placeOf.get(stat.pid) : undefined;
      this.add(placeOf.get(stat.tid) ?? parent, '', delta);
    }
  }

  private add(place: number | undefined, path: string, delta: Counts): void {
    if (place === undefined) return;
    for (const event of this.eventsIn.get(path) ?? []) {
      const part = rawCountOf(delta, this.counters[event] ?? -1, this.plan.cpuTime);
      if (part) this.totals.add(event, place, part);
    }
  }
}
