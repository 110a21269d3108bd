import { NOT_COUNTED, type RawCount } from '../../../engine/counting/raw-count.js';
import { EventCatalog } from '../../../events/catalog.js';
import { parseSchedstat, type Schedstat } from '../../../host/schedstat.js';
import { PerfSource } from '../perf-source.js';
import type { SourceRequest } from '../source.js';
import { FollowedThreads } from './followed-threads.js';

const SHORTEST_PAUSE_MS = 20;
/** A pause is this many times the CPU time of the look before it. */
const PAUSE_PER_LOOK = 50;
// `schedstat` leaves out interrupts and stolen time, and is up to a tick behind for a thread that is running.
const UNEXPLAINED_SHARE = 0.03;
const TICK_NS = 10e6;
const LEAST_SHARE = 0.5;

const sum = (values: readonly number[]): number => values.reduce((total, value) => total + value, 0);

/**
 * The wait of tasks. A thread's `schedstat` ends with it, so the files are read often, and a `task-clock` of the
 * same tasks tells what share of their work was seen. That share is given as perf gives a multiplexed event's.
 */
export class TaskWaitReader {
  private readonly inherits: boolean;
  private readonly clock: PerfSource;
  private readonly threads: FollowedThreads;
  private clockNs: readonly number[] = [];
  private timer: NodeJS.Timeout | undefined;
  private hasWarned = false;

  constructor(private readonly request: SourceRequest) {
    const { paths, target, places, commandEnd } = request;
    this.inherits = request.inherit && target.kind !== 'all-threads';
    // This clock counts kernel mode too, whatever its modifier, which only spares it the need for rights.
    const groups = new EventCatalog(paths).parse('task-clock:u');
    this.clock = new PerfSource({ ...request, groups, inherit: this.inherits, fromStart: false });
    void this.clock.setEnabled(true);
    this.threads = new FollowedThreads(request, this.inherits);
    if (target.kind === 'command')
      void commandEnd?.then(({ schedstat }) =>
        this.threads.end(places[0]?.tid ?? -1, parseSchedstat(schedstat)),
      );
    if (target.kind !== 'all-threads') this.lookAfter(SHORTEST_PAUSE_MS);
  }

  async advance(): Promise<RawCount[]> {
    // The clocks are read on both sides of a look, so that the time it takes never passes for missing work.
    const cpuNs = (await this.readClocks()).map((ns, place) => Math.max(0, ns - (this.clockNs[place] ?? 0)));
    this.threads.look();
    this.clockNs = await this.readClocks();
    const seen = this.threads.take();
    // A new thread's clock goes to the thread that made it, and its times to the first of its process.
    const ofAll = this.inherits ? this.shareOf(sum(seen.map(({ runNs }) => runNs)), sum(cpuNs)) : undefined;
    return seen.map((times, place) => {
      const isAlive = this.threads.has(this.request.places[place]?.tid ?? -1);
      return this.countOf(times, cpuNs[place] ?? 0, ofAll ?? (isAlive ? 1 : undefined));
    });
  }

  close(): void {
    clearTimeout(this.timer);
    this.clock.close();
  }

  private async readClocks(): Promise<number[]> {
    return [...(await this.clock.read()).value];
  }

  private countOf({ runNs, waitNs }: Schedstat, cpuNs: number, share = this.shareOf(runNs, cpuNs)): RawCount {
    if (share < 1 && this.inherits) this.warn(share);
    if (share < LEAST_SHARE) return { ...NOT_COUNTED, enabled: cpuNs };
    return { value: waitNs, enabled: Math.round(runNs / share), running: runNs };
  }

  private shareOf(runNs: number, cpuNs: number): number {
    const unexplainedNs = UNEXPLAINED_SHARE * cpuNs + (this.threads.isEmpty ? 0 : TICK_NS);
    return cpuNs - runNs <= unexplainedNs ? 1 : runNs / cpuNs;
  }

  private warn(share: number): void {
    if (this.hasWarned) return;
    this.hasWarned = true;
    this.request.sink.notice(
      `hwc-exporter: cpu-wait was seen for ${Math.floor(share * 100)}% of the CPU time, since a task's wait ends with it; for all of it, use a cgroup, with -a -G and --bpf-counters`,
    );
  }

  private lookAfter(ms: number): void {
    this.timer = setTimeout(() => {
      const start = process.cpuUsage();
      this.threads.look();
      const { user, system } = process.cpuUsage(start);
      this.lookAfter(Math.max(SHORTEST_PAUSE_MS, ((user + system) / 1000) * PAUSE_PER_LOOK));
    }, ms).unref();
  }
}
