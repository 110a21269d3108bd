import { madeOf, ROOT_CGROUP } from '../../analysis/hierarchy.js';
import { gaugeEvaluator } from '../../analysis/sum.js';
import type { Activity, Labels, Reason, Target, Task, Window } from '../../analysis/window.js';
import { usableCpus } from '../../engine/cpu-watch.js';
import type { Kernel } from '../../engine/kernel/kernel.js';
import { SKIP_ADVICE } from '../../engine/probe/explain.js';
import { Probe } from '../../engine/probe/probe.js';
import { findHostFacts } from '../../engine/probe/survey.js';
import { readPermissions } from '../../host/permissions.js';
import { taskCgroupReader } from '../../host/task-cgroups.js';
import { isDead, listProcesses, listThreads, readTaskStat, type TaskStat } from '../../host/tasks.js';
import type { Plan } from '../../plan/plan.js';
import { Sampler } from '../../sampler/sampler.js';
import type { SamplerSettings } from '../../sampler/settings.js';
import { UNKNOWN } from '../../screens/frame.js';
import { definitionOf } from '../../series/scopes/index.js';
import { matchText } from '../../support/linear-pattern.js';
import { once } from '../../support/memo.js';
import type { Identity, Machine, SignalTarget, WindowFeed, WindowRequest, WindowSource } from '../source.js';
import { newTarget } from './lifetimes.js';
import { machineReader } from './machine.js';
import { Places } from './places.js';
import { Processes } from './processes.js';
import { sendSignal } from './send-signal.js';
import { WindowMaker } from './window-maker.js';

/** The first window is short, so that there is something to see at once. */
const FIRST_WINDOW_MS = 200;
/** setTimeout fires at once beyond this. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

const isTaskScope = ({ scope }: WindowRequest): boolean => scope === 'process' || scope === 'thread';

function settingsFor(base: SamplerSettings, request: WindowRequest, processes: Processes): SamplerSettings {
  const { scope, selects, log } = request;
  const { uid, root, capabilities } = readPermissions(base.paths.procfs);
  const seesAll = root || capabilities.perfmon || capabilities.sysAdmin;
  if (!seesAll && (isTaskScope(request) || madeOf(scope) === 'processes'))
    log.warn("only this user's tasks are shown", SKIP_ADVICE.forbidden);
  // The two engines use different trees only where that of the perf engine is empty.
  const cgroupReader = once(() => taskCgroupReader(base.paths, 'bpf'));
  const places = new Places();
  // Cgroups hold only a part of the host's tasks. The rest are in the root, which has no counters of its own.
  const hasRoot =
    scope === 'cgroup' && (!base.cgroupMatch || matchText(base.cgroupMatch, ROOT_CGROUP) !== null);
  const neighbours = isTaskScope(request) ? 'processes' : madeOf(scope) === 'cgroups' ? 'cgroups' : undefined;
  return {
    ...base,
    scopes: hasRoot ? [scope, 'host'] : [scope],
    retentionMs: 0,
    scrapeIntervalMs: 0,
    keepIdleCounters: request.keepIdleCounters,
    budgets: {},
    cgroupMatch: base.cgroupMatch ?? /^\/./,
    kubernetes: definitionOf(scope).podNames ? base.kubernetes : undefined,
    neighbours: request.tellsNeighbours ? neighbours : undefined,
    neighboursMax: 0,
    // The bpf engine gives the cgroup, even of a task that has ended.
    taskFilter(task, cgroup) {
      const identity = processes.of(task);
      const place = (): Labels => ({
        ...places.ofCgroup(cgroup ?? cgroupReader()(task.pid)),
        pid: `${task.pid}`,
        user: identity.user,
      });
      return (!selects || selects(task, identity, place)) && (seesAll || identity.uid === uid);
    },
  };
}

/** Counts what one request asks for. */
class LocalFeed implements WindowFeed {
  private lastMs = performance.now();
  private isFirst = true;
  private uncounted = new Map<number, Target & { task: TaskStat }>();

  constructor(
    private readonly sampler: Sampler,
    private readonly maker: WindowMaker,
    private readonly processes: Processes,
    private readonly settings: SamplerSettings,
    private readonly request: WindowRequest,
  ) {}

  remainingMs(delayMs: number): number {
    const windowMs = Math.min(delayMs, this.isFirst ? FIRST_WINDOW_MS : LONGEST_TIMER_MS);
    return Math.max(0, this.lastMs + windowMs - performance.now());
  }

  async next(): Promise<Window> {
    this.lastMs = performance.now();
    this.isFirst = false;
    return this.withUncounted(this.maker.next(await this.sampler.closeWindow()));
  }

  identityOf(task: Task): Identity {
    return this.processes.of(task);
  }

  close(): Promise<void> {
    return this.sampler.close();
  }

  /** A task without counters still has the times that /proc keeps, once it has been seen twice. */
  withUncounted(window: Window): Window {
    const { plan, scope } = this.request;
    const isShort = isTaskScope(this.request) && window.header.skipped.some((each) => each.scope === scope);
    const earlier = this.uncounted;
    this.uncounted = new Map();
    if (!isShort) return window;
    const evaluate = gaugeEvaluator(plan, window.header);
    const activities = this.uncountedTasks(window).map((task): Activity => {
      const known = earlier.get(task.tid);
      const before = known?.task.startTime === task.startTime ? known : undefined;
      const rise = (time: 'userNs' | 'systemNs'): number =>
        (task[time] - (before?.task[time] ?? UNKNOWN)) / 1e9;
      const deltas = plan.counters.map(() => UNKNOWN);
      deltas[plan.cpuTime] = rise('userNs') + rise('systemNs');
      if (plan.userTime !== undefined) deltas[plan.userTime] = rise('userNs');
      if (plan.systemTime !== undefined) deltas[plan.systemTime] = rise('systemNs');
      const labels = { pid: `${task.pid}`, comm: task.comm };
      const target = Object.assign(before ?? newTarget(scope, labels, window.startMs), { task });
      this.uncounted.set(task.tid, target);
      return { target, deltas, gauges: evaluate({ target, deltas }, window.seconds), coverage: UNKNOWN };
    });
    return { ...window, activities: [...window.activities, ...activities] };
  }

  /** The sampler says only how many tasks it skips, so finding them takes a walk through /proc. */
  private uncountedTasks({ activities }: Window): TaskStat[] {
    const { paths, taskFilter } = this.settings;
    const isProcess = this.request.scope === 'process';
    const counted = new Set(activities.map(({ target }) => (target.ending ? undefined : target.task?.tid)));
    return listProcesses(paths.procfs).flatMap((pid) =>
      (isProcess ? [pid] : listThreads(paths.procfs, pid)).flatMap((tid) => {
        const stat = counted.has(tid)
          ? undefined
          : readTaskStat(paths.procfs, pid, isProcess ? undefined : tid);
        return stat && !isDead(stat, isProcess) && taskFilter?.(stat) ? stat : [];
      }),
    );
  }
}

/** This host's own counters. */
export class LocalSource implements WindowSource {
  readonly name = undefined;
  readonly machine: () => Machine;
  private readonly probe: Probe;

  constructor(
    private readonly settings: SamplerSettings,
    private readonly kernel: Kernel,
  ) {
    const { paths, cpuList } = settings;
    this.machine = machineReader(paths);
    this.probe = new Probe(kernel, findHostFacts(kernel, paths), usableCpus(paths.sysfs, cpuList));
  }

  async open(request: WindowRequest): Promise<WindowFeed> {
    const processes = new Processes(this.settings.paths.procfs);
    const settings = settingsFor(this.settings, request, processes);
    const sampler = await Sampler.start(request.plan, settings, request.log, this.kernel);
    const first = await sampler.closeWindow();
    const maker = new WindowMaker(first, settings.paths, false);
    const feed = new LocalFeed(sampler, maker, processes, settings, request);
    // Tasks without counters need a first look, from which their times rise.
    if (first.skipped.length > 0) feed.withUncounted(maker.next(first));
    return feed;
  }

  refusalsOf({ counters }: Plan): (Reason | undefined)[] {
    return counters.map(({ event }) => {
      const status = event && this.probe.event(event).status;
      return status?.available === false ? status : undefined;
    });
  }

  sendSignal(target: SignalTarget, signal: number): string {
    return sendSignal(this.settings.paths.procfs, target, signal);
  }
}
