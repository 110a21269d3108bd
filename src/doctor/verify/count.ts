import { EventCatalog } from '../../events/catalog.js';
import { pidNamespaceMismatch, readOwnPid } from '../../host/tasks.js';
import { buildPlan } from '../../plan/build-plan.js';
import { Sampler } from '../../sampler/sampler.js';
import type { SamplerSettings } from '../../sampler/settings.js';
import type { Snapshot } from '../../sampler/snapshot.js';
import type { Log } from '../../support/log.js';
import type { Count } from './verdict.js';
import { WorkloadThread } from './workload-thread.js';
import type { Check, NotChecked, Workload } from './workloads.js';

// Node and libuv have about ten threads, and UV_THREADPOOL_SIZE can add 1,024.
const MOST_THREADS = 2000;

const NO_THREAD: NotChecked = {
  reason: 'no_target',
  cause: "the engine does not count the workload's thread",
  remedy: 'check --path.procfs and the descriptor limit',
};

function ownThreadsOnly(settings: SamplerSettings): SamplerSettings {
  const own = readOwnPid(settings.paths.procfs);
  return {
    ...settings,
    scopes: ['thread'],
    budgets: { thread: MOST_THREADS },
    taskFilter: ({ pid }) => pid === own,
    namespaces: { include: [], exclude: [] },
    kubernetes: undefined,
  };
}

function counterOf({ plan }: Snapshot, event: string): number {
  return plan.counters.findIndex(({ name }) => name === event);
}

function reasonNotChecked({ event, notChecked }: Check, snapshot: Snapshot): NotChecked | undefined {
  const status = snapshot.statuses[counterOf(snapshot, event)];
  if (status?.available !== false) return notChecked;
  return { reason: status.reason, cause: status.cause, remedy: status.remedy };
}

function sampleOf(snapshot: Snapshot, tid: number, event: string): { total: number; coverage: number } {
  const [table] = snapshot.tables;
  const row = table?.tasks.findIndex((task) => task?.tid === tid) ?? -1;
  const coverage = table?.coverage[row] ?? Number.NaN;
  return {
    total: table?.totals[row * snapshot.plan.counters.length + counterOf(snapshot, event)] ?? Number.NaN,
    coverage: Number.isNaN(coverage) ? 1 : coverage,
  };
}

/** Says of each of a workload's checks what was counted, or why nothing was. */
export type Counted = (check: Check) => Count | NotChecked;

async function runCounted(
  { routine, milliseconds, bytes = 0, checks }: Workload,
  cpus: readonly number[],
  thread: WorkloadThread,
  sampler: Sampler,
  procfs: string,
): Promise<Counted> {
  const before = await sampler.closeWindow();
  const tid = before.tables[0]?.tasks.find((task) => task?.comm === thread.comm)?.tid;
  if (tid === undefined || checks.every((check) => reasonNotChecked(check, before))) {
    return (check) => reasonNotChecked(check, before) ?? { ...NO_THREAD, ...pidNamespaceMismatch(procfs) };
  }
  const work = await thread.run(routine, milliseconds, bytes, cpus);
  if (typeof work === 'string') {
    const remedy = "check this process's limits on memory, threads and CPUs";
    return () => ({ reason: 'workload_failed', cause: `the workload could not run: ${work}`, remedy });
  }
  const after = await sampler.closeWindow();
  return (check) => {
    const { total, coverage } = sampleOf(after, tid, check.event);
    // The thread slept until the workload, so an event without a total had counted nothing yet.
    const counted = total - (sampleOf(before, tid, check.event).total || 0);
    return reasonNotChecked(check, after) ?? { work, counted, coverage };
  };
}

/** Runs a workload on these CPUs, under a sampler that counts only the events of its checks. */
export async function countWorkload(
  workload: Workload,
  cpus: readonly number[],
  settings: SamplerSettings,
  log: Log,
): Promise<Counted> {
  const catalog = new EventCatalog(settings.paths, { cpus: settings.cpuList });
  const { plan } = buildPlan({ screens: [], events: workload.checks.map(({ event }) => event), catalog });
  const thread = new WorkloadThread();
  let sampler: Sampler | undefined;
  try {
    sampler = await Sampler.start(plan, ownThreadsOnly(settings), log);
    return await runCounted(workload, cpus, thread, sampler, settings.paths.procfs);
  } finally {
    await sampler?.close();
    thread.close();
  }
}
