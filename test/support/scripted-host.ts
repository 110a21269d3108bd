import { rmSync } from 'node:fs';
import { onTestFinished } from 'vitest';
import { loadConfig, samplerSettings, withProcessExporterRules } from '../../src/config/config.js';
import { loadPlan } from '../../src/config/load-plan.js';
import { Sampler } from '../../src/sampler/sampler.js';
import type { Snapshot } from '../../src/sampler/snapshot.js';
import { createLog } from '../../src/support/log.js';
import { machinePaths, twoSockets } from './machines.js';
import { ScriptedKernel } from './scripted-kernel.js';
import { type Files, writeFiles } from './tree.js';

const SCHEDSTATS = {
  'proc/self/schedstat': '900 40 3\n',
  'proc/pressure/memory': 'some avg10=0.00 avg60=0.00 avg300=0.00 total=0\n',
  'proc/schedstat': Array.from({ length: 8 }, (_, cpu) => `cpu${cpu} 0 0 0 0 0 0 0 0 0\n`).join(''),
};

export interface TaskFixture {
  comm?: string;
  state?: string;
  startTime?: number;
  userTicks?: number;
  systemTicks?: number;
  threads?: number[];
  lastCpu?: number;
  stackStart?: number;
  allowedCpus?: string;
  commandLine?: string;
}

function taskFiles(pid: number, task: TaskFixture): Files {
  const {
    comm = 'app',
    state = 'S',
    startTime = 500,
    userTicks = 0,
    systemTicks = 0,
    threads = [pid],
  } = task;
  const fields = new Array(50).fill(0);
  Object.assign(fields, { 0: state, 11: userTicks, 12: systemTicks, 17: threads.length, 19: startTime });
  fields[25] = task.stackStart ?? 0;
  fields[36] = task.lastCpu ?? 0;
  const stat = (id: number) => `${id} (${comm}) ${fields.join(' ')}\n`;
  return Object.fromEntries([
    [`proc/${pid}/stat`, stat(pid)],
    [`proc/${pid}/cmdline`, task.commandLine ?? comm],
    ...threads.flatMap((tid) => [
      [`proc/${pid}/task/${tid}/stat`, stat(tid)],
      [`proc/${pid}/task/${tid}/status`, `Cpus_allowed_list:\t${task.allowedCpus ?? '0-7'}\n`],
    ]),
  ]);
}

/** Looks a snapshot's numbers up by name. What has no sample is undefined. */
export function viewOf(snapshot: Snapshot) {
  const { plan, tables } = snapshot;
  const tableOf = (scope: string) => tables.find((table) => table.scope === scope);
  return {
    snapshot,
    labels: (scope: string) => tableOf(scope).series.map(({ labels }) => labels),
    status: (event: string) => snapshot.statuses[plan.counters.findIndex(({ name }) => name === event)],
    value(scope: string, metric: string, labels: Record<string, string | number> = {}) {
      const table = tableOf(scope);
      const row = table.series.findIndex((series) =>
        Object.entries(labels).every(([name, value]) => series.labels[name] === String(value)),
      );
      const counter = plan.counters.findIndex((each) => each.metric?.name === metric);
      const gauge = plan.gauges.findIndex((each) => each.metric.name === metric);
      if (counter < 0 && gauge < 0 && metric !== 'coverage') throw new Error(`the plan has no ${metric}`);
      if (row < 0) return undefined;
      let cell = table.coverage[row];
      if (counter >= 0) cell = table.totals[row * plan.counters.length + counter];
      if (gauge >= 0) cell = table.gauges[row * plan.gauges.length + gauge];
      return Number.isFinite(cell) ? cell : undefined;
    },
  };
}

/** A fixture machine with a scripted kernel, on which the perf engine runs for the current test. */
export function scriptedHost(files: Files = twoSockets()) {
  const { root, procfs, sysfs } = machinePaths({ ...SCHEDSTATS, ...files });
  const kernel = new ScriptedKernel();
  const logged: string[] = [];

  /** Takes the flags of `serve`, without their dashes. */
  async function configure(flags: Record<string, string | string[]> = {}) {
    const given = Object.entries({
      engine: 'perf',
      'path.procfs': procfs,
      'path.sysfs': sysfs,
      ...flags,
    }).map(
      ([key, values]) =>
        [key, [values].flat().map((value) => ({ value, where: key, directory: root }))] as const,
    );
    const config = await withProcessExporterRules(await loadConfig(new Map(given)));
    return { settings: samplerSettings(config), plan: (await loadPlan(config)).plan };
  }

  return {
    root,
    kernel,
    logged,
    configure,
    write: (more: Files) => writeFiles(root, more),
    setTask: (pid: number, task: TaskFixture = {}) => writeFiles(root, taskFiles(pid, task)),
    endTask: (pid: number, tid?: number) =>
      rmSync(`${procfs}/${pid}${tid ? `/task/${tid}` : ''}`, { recursive: true }),

    async start(flags: Record<string, string | string[]> = {}) {
      const { plan, settings } = await configure(flags);
      const log = createLog('info', 'logfmt', (line) => logged.push(line));
      const sampler = await Sampler.start(plan, settings, log, kernel);
      onTestFinished(() => sampler.close());
      return { sampler, read: async () => viewOf(await sampler.closeWindow()) };
    },
  };
}

/** A log's warnings, but for those that the perf engine gives on every host, of what only the hook has. */
export const warnings = (logged: string[]) =>
  logged.filter((line) => line.includes('level=warn') && !line.includes('no file of the kernel has'));
