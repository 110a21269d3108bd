import { readFileSync } from 'node:fs';
import { configFrom, samplerSettings } from '../config/config.js';
import { catalogFor } from '../config/load-plan.js';
import { type Kernel, loadKernel } from '../engine/kernel/kernel.js';
import { EVENT_METRICS, SKIPPED_TARGETS, samplesOf } from '../export/own-metrics.js';
import { requireOwnPids } from '../host/tasks.js';
import { buildPlan } from '../plan/build-plan.js';
import type { Plan } from '../plan/plan.js';
import { Sampler } from '../sampler/sampler.js';
import type { SamplerSettings } from '../sampler/settings.js';
import type { Snapshot, WorkloadMetric } from '../sampler/snapshot.js';
import { startWindowClock } from '../sampler/window-clock.js';
import { builtInScreens } from '../screens/built-in.js';
import { hostScreens } from '../screens/host-screens.js';
import { selectScreens } from '../screens/select.js';
import { createLog } from '../support/log.js';
import { givenByFlag } from '../support/setting.js';
import type { HwcOptions } from './options.js';

/** They say what is not counted, and why. */
export const REASON_METRICS = [...EVENT_METRICS, SKIPPED_TARGETS];

const FLAGS = { scope: 'process', engine: 'perf', 'neighbours.max': '0' };
const SILENT = createLog('error', 'logfmt', () => {});

/** JavaScript callers have no compiler to tell them. */
function strings(option: string, value: unknown = []): readonly string[] {
  if (Array.isArray(value) && value.every((item) => typeof item === 'string')) return value;
  throw new TypeError(`${option} must be an array of strings`);
}

/** The system calls, for an engine that lives in another's program. */
function guestKernel(procfs: string): Kernel {
  const limit = /^Max open files +(\d+)/m.exec(readFileSync(`${procfs}/self/limits`, 'utf8'))?.[1];
  return {
    ...loadKernel(),
    // The limit stays as it is, and the program keeps more than half of its descriptors.
    raiseDescriptorLimit: () => Math.floor(Number(limit) / 2),
    // Looking at every other process of the host would hold up the program's event loop.
    listNumberedEntries: () => Float64Array.of(process.pid, 1),
  };
}

/** Counters on this process, with all its threads. They open at the first `snapshot`. */
export class OwnProcess {
  readonly plan: Plan;
  private readonly settings: SamplerSettings;
  private readonly kernel: Kernel;
  private readonly intervalMs: number;
  private sampler: Promise<Sampler> | undefined;
  private stopClock = (): void => {};
  private closing: Promise<void> | undefined;

  constructor({ screens, events }: HwcOptions) {
    const config = configFrom(
      new Map(Object.entries(FLAGS).map(([key, value]) => [key, [givenByFlag(key, value)]])),
    );
    const catalog = catalogFor(config);
    const known = [...builtInScreens(catalog.cpu), ...hostScreens(catalog)];
    const chosen = selectScreens(strings('screens', screens), known, []);
    this.plan = buildPlan({ screens: chosen, events: strings('events', events), catalog }).plan;
    this.settings = {
      // The program's environment is not meant for us, and in a pod it would start a watch of pods.
      ...samplerSettings(config, {}),
      taskFilter: ({ pid }) => pid === process.pid,
      // The program's own threads count on isolated CPUs too.
      cpuList: undefined,
      isolatedCpus: undefined,
    };
    this.intervalMs = config.interval;
    const { procfs } = this.settings.paths;
    requireOwnPids(procfs, 'this process');
    this.kernel = guestKernel(procfs);
  }

  get isClosed(): boolean {
    return this.closing !== undefined;
  }

  /** If this fails, the next `snapshot` tries again. */
  open(): void {
    this.started().catch(() => {});
  }

  /** Each call reads anew, which costs little for one process, so that a last export misses nothing. */
  async snapshot(): Promise<Snapshot> {
    return (await this.started()).snapshot(0);
  }

  async plainMetrics(snapshot: Snapshot): Promise<WorkloadMetric[]> {
    return REASON_METRICS.map((metric) => ({ ...metric, samples: samplesOf(metric, { snapshot }) }));
  }

  close(): Promise<void> {
    this.closing ??= this.stop();
    return this.closing;
  }

  private async started(): Promise<Sampler> {
    if (this.isClosed) throw new Error('the counters are closed');
    this.sampler ??= Sampler.start(this.plan, this.settings, SILENT, this.kernel).then(
      (sampler) => {
        this.stopClock = startWindowClock(sampler, this.intervalMs, SILENT, { keepsAlive: false });
        return sampler;
      },
      (error) => {
        this.sampler = undefined;
        throw error;
      },
    );
    return this.sampler;
  }

  private async stop(): Promise<void> {
    const sampler = await this.sampler?.catch(() => undefined);
    this.stopClock();
    await sampler?.close();
  }
}
