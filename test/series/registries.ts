import { addEstimate, blankCounts } from '../../src/engine/counting/counts.js';
import type { Plan } from '../../src/plan/plan.js';
import { SeriesRegistry } from '../../src/series/registry.js';
import { PodDirectory } from '../../src/workloads/pod-directory.js';
import { vmWithoutPmu } from '../support/machines.js';
import { scriptedHost, viewOf } from '../support/scripted-host.js';

/** Registries that are given readings as the bpf engine makes them, a second apart on a clock of their own. */
export async function registries(flags, rules?: string, files = {}) {
  const host = scriptedHost({ ...vmWithoutPmu(), 'c.yaml': `group.rules: ${rules ?? ''}`, ...files });
  const pods = new PodDirectory();
  let plan: Plan;
  async function open(more = {}) {
    const configured = await host.configure({ ...flags, ...more, 'config.file': 'c.yaml' });
    const { scopes, budgets } = configured.settings;
    plan = configured.plan;
    const context = { ...configured.settings, plan, engine: 'bpf', pods };
    return scopes.map(
      (scope) =>
        new SeriesRegistry(scope, context, { ...configured.settings, max: budgets[scope] ?? Infinity }),
    );
  }
  let all = await open();
  let timeMs = 100_000;
  const counterOf = (name: string) => plan.counters.findIndex((counter) => counter.name === name);
  const work = (ms: number) => {
    const delta = blankCounts(plan.counters.length);
    addEstimate(delta, plan.cpuTime, ms * 1e6);
    return delta;
  };

  return {
    ...host,
    pods,
    counterOf,
    work,
    task: (pid: number, comm: string, ms: number, ended = true, uid = 0) => ({
      delta: work(ms),
      sinceMs: 0,
      ended,
      stat: { pid, tid: pid, comm, kernelThread: false, lastCpu: 1, threadCount: 3 },
      metadata: { cgroup: '/job', uid, execs: 1 },
    }),
    cgroup: (path: string, ms: number, ended = true) => ({
      delta: work(ms),
      sinceMs: 0,
      ended,
      revision: 0,
      cgroup: { path: `/${path}` },
    }),
    /** The same target in a later reading. */
    again: (target, ms: number, ended = false) => Object.assign(target, { delta: work(ms), ended }),
    async reload(more = {}) {
      const old = all;
      all = await open(more);
      for (const [at, registry] of all.entries()) registry.inherit(old[at]);
    },
    async read({
      tasks = [],
      threads = [],
      cgroups = [],
      cpus = [],
      idleMs,
      unattributedWaits,
      hasWaitHistograms = true,
      closes = true,
      hidden = [],
      seconds = 1,
    } = {}) {
      timeMs += seconds * 1000;
      // As the engine's, a task's revision changes with its name and its metadata.
      for (const task of [...tasks, ...threads])
        task.revision = JSON.stringify([task.stat.comm, task.metadata]);
      const unattributed = idleMs === undefined ? undefined : work(idleMs);
      for (const registry of all) {
        const processes = { tasks, unattributed, unattributedWaits };
        await registry.record(
          { timeMs, cpus, cgroups, processes, threads: { tasks: threads }, hasWaitHistograms },
          hidden.map(counterOf),
        );
        if (closes) await registry.closeWindow(timeMs);
      }
      const tables = all.map((registry) => registry.table());
      const view = viewOf({ plan, tables });
      const [first] = tables;
      const byName = (pick) =>
        Object.fromEntries(
          first.series.map(({ labels }, row) => [
            labels.comm ?? Object.values(labels).join(),
            pick(labels, row),
          ]),
        );
      return {
        ...view,
        timeMs,
        table: first,
        ms: (scope: string, labels) => view.value(scope, 'cpu_seconds', labels) / 1e6,
        /** For each series of the first scope, by its name: its total in ms, with a † if it has ended. */
        totals: byName(
          (labels, row) =>
            `${view.value(first.scope, 'cpu_seconds', labels) / 1e6}${first.ended[row] ? '†' : ''}`,
        ),
        usage: byName((labels) => view.value(first.scope, 'cpu_usage_cores', labels)),
        overBudget: all.map((registry) => registry.overBudget),
      };
    },
  };
}
