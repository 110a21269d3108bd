import { afterAll, beforeAll } from 'vitest';
import { type Exporter, type ExporterOptions, startExporter } from '../../support/exporter.js';
import type { Machine } from '../../support/machine.js';
import { startWorkload } from '../../support/workload.js';
import { WORKLOAD_NAME } from '../../support/workload-binary.js';
import { TEST_CGROUPS } from './cgroups.js';

/** Every engine must pass the same tests. */
export const ENGINES = ['perf', 'bpf'];

/** What a test is about: one engine on one machine. */
export interface Subject {
  machine: Machine;
  engine: string;
}

/** Exports the tests' workloads and cgroups, even when idle, and no others. */
export const ONLY_OURS = ['--process.match', WORKLOAD_NAME, '--cgroup.match', TEST_CGROUPS];

export function serve({ machine, engine }: Subject, args: string[] = [], options: ExporterOptions = {}) {
  return startExporter(['--engine', engine, ...args], { machine, ...options });
}

/** One exporter for all the tests of a `describe`, since a guest takes long to start one. */
export function useExporter(subject: Subject, args: string[]) {
  let exporter: Exporter;
  beforeAll(async () => {
    exporter = await serve(subject, args, { keep: true });
  });
  afterAll(() => exporter?.stop('SIGKILL'));
  return () => exporter;
}

/** A workload that the exporter has found, and the scrape that shows it. */
export async function startCountedWorkload(exporter: Exporter, options: ExporterOptions) {
  const workload = await startWorkload(options);
  const { pid } = workload;
  const faults = 'hwc_process_page_faults_total';
  const before = await exporter.scrapeUntil((metrics) => metrics.has(faults, { pid, comm: WORKLOAD_NAME }));
  return { workload, pid, before };
}
