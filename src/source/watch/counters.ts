import { BpfUnavailable } from '../../engine/bpf/loader.js';
import { cacheLevelOf } from '../../events/cache-level.js';
import type { EventCatalog } from '../../events/catalog.js';
import type { CpuIdentity } from '../../host/cpu-identity.js';
import { buildPlan } from '../../plan/build-plan.js';
import type { Plan } from '../../plan/plan.js';
import { Sampler } from '../../sampler/sampler.js';
import type { SamplerSettings } from '../../sampler/settings.js';
import { amdCacheScreen } from '../../screens/definitions/cache-amd.js';
import { counters } from '../../screens/definitions/generic.js';
import { topdownScreen } from '../../screens/host-screens.js';
import { resolveScreen } from '../../screens/resolve.js';
import type { CounterDefinition } from '../../screens/screen.js';
import type { Scope } from '../../series/scopes/index.js';
import type { Log } from '../../support/log.js';
import type { WatchedTarget } from './target.js';

const EVENTS = [
  'branch-misses',
  'context-switches',
  'cpu-migrations',
  'page-faults',
  'major-faults',
  'cpu-wait',
  'io-wait',
  'memory-wait',
  'kernel-wait',
];

/** Where no event counts the last level, `cache-misses` lets the answer say which cache this CPU does count. */
function missCounterOf(cpu: CpuIdentity): CounterDefinition[] {
  const level = cacheLevelOf(cpu);
  if (level === 'l1d' || level === 'unknown') return counters('LLC-load-misses');
  return (
    amdCacheScreen(cpu)?.counters.filter(({ alias }) => alias === 'LLC_load_misses') ??
    counters('cache-misses')
  );
}

/** All that the rules read, and no more, so that as few events as possible take turns. */
export function planFor(catalog: EventCatalog): Plan {
  const wanted = [
    ...counters('cycles', 'instructions'),
    ...missCounterOf(catalog.cpu),
    ...counters(...EVENTS),
  ];
  const ipc = { header: 'IPC', format: '%4.2f', expr: 'delta(instructions) / delta(cycles)' };
  const { screen } = resolveScreen({ name: 'why', counters: wanted, columns: [ipc] }, catalog.cpu);
  return buildPlan({ screens: [screen, topdownScreen(catalog, 2)], catalog }).plan;
}

export interface Counting {
  readonly sampler: Sampler;
  /** How to get the bpf engine, if it was tried and did not start. */
  readonly bpfRemedy: string | undefined;
}

/** The bpf engine counts every process, to name the neighbours. The perf engine counts only those that `isWanted`. */
export async function startCounting(
  plan: Plan,
  base: SamplerSettings,
  { subject, cgroup }: WatchedTarget,
  isWanted: (pid: number) => boolean,
  log: Log,
): Promise<Counting> {
  const whole: Scope[] = subject.scope === 'process' ? [] : [cgroup ? 'cgroup' : 'host'];
  const settings: SamplerSettings = {
    ...base,
    scopes: ['process', ...whole],
    cgroupMatch: cgroup ? new RegExp(`^${cgroup.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&')}$`) : undefined,
    budgets: {},
    retentionMs: Number.POSITIVE_INFINITY,
    keepIdleCounters: true,
    neighbours: 'processes',
    neighboursMax: 0,
    // Culprits are given their pods' names from one list, and need no watch.
    kubernetes: undefined,
  };
  let bpfRemedy: string | undefined;
  try {
    if (base.engine !== 'perf')
      return { sampler: await Sampler.start(plan, { ...settings, engine: 'bpf' }, log), bpfRemedy };
  } catch (error) {
    if (base.engine === 'bpf' || !(error instanceof BpfUnavailable)) throw error;
    bpfRemedy = error.remedy;
  }
  const onPerf: SamplerSettings = { ...settings, engine: 'perf', taskFilter: ({ pid }) => isWanted(pid) };
  return { sampler: await Sampler.start(plan, onPerf, log), bpfRemedy };
}
