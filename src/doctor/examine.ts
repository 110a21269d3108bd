import { release } from 'node:os';
import { setTimeout } from 'node:timers/promises';
import type { Kernel } from '../engine/kernel/kernel.js';
import { findGaps, type Gap, SKIP_ADVICE } from '../engine/probe/explain.js';
import type { LoopCheck } from '../engine/probe/known-loop.js';
import { measurePmuCapacity, type PmuCapacity } from '../engine/probe/pmu-capacity.js';
import { findHostFacts } from '../engine/probe/survey.js';
import { startEngine } from '../engine/start.js';
import type { CounterStatus, EngineHealth, EngineName } from '../engine/status.js';
import type { CacheLevel } from '../events/cache-level.js';
import { EventCatalog } from '../events/catalog.js';
import { type CgroupHierarchy, findCgroupHierarchy } from '../host/cgroups.js';
import { type CpuIdentity, readCpuIdentity } from '../host/cpu-identity.js';
import type { Permissions } from '../host/permissions.js';
import type { Plan } from '../plan/plan.js';
import type { SamplerSettings } from '../sampler/settings.js';
import { definitionOf } from '../series/scopes/index.js';
import { MissedCgroups } from '../series/scopes/missed-cgroups.js';
import { wantedBy } from '../series/scopes/wanted.js';
import type { Log } from '../support/log.js';

// An event that never gets a hardware counter shows after it has been enabled for this long.
const TRIAL_MS = 400;
const LONGEST_TRIAL_MS = 6000;

/** What `doctor --json` prints. */
export interface Report {
  readonly kernel: string;
  readonly cpu: CpuIdentity;
  readonly pmu: {
    readonly names: readonly string[];
    readonly loop: LoopCheck | null;
    readonly room: readonly PmuCapacity[];
  };
  /** What `cache-references` and `cache-misses` count here; null when neither is counted. */
  readonly cacheLevel: CacheLevel | null;
  readonly permissions: Permissions;
  readonly cgroups: CgroupHierarchy | null;
  readonly engine: { readonly name: EngineName; readonly reason: string } & EngineHealth;
  readonly events: readonly ({ readonly event: string } & CounterStatus)[];
  readonly gaps: readonly Gap[];
}

function skipGaps({ skipped }: EngineHealth): Gap[] {
  return skipped.map(({ scope, reason, targets }) => ({
    what: `${targets} of the ${scope} targets ${targets === 1 ? 'is' : 'are'} not counted`,
    ...SKIP_ADVICE[reason],
  }));
}

/** Counts for a moment as `serve` would with these settings, and reports how it went. */
export async function examine(
  kernel: Kernel,
  plan: Plan,
  settings: SamplerSettings,
  log: Log,
): Promise<Report> {
  const { paths } = settings;
  const { permissions, loop } = findHostFacts(kernel, paths);
  const scheduling = {
    reserve: settings.pmuReserve,
    windowMs: () => TRIAL_MS,
    log: { ...log, info: log.debug },
  };
  const context = { ...settings, kernel, plan, wanted: wantedBy(settings), scheduling, log };
  const { engine, layout, reason, remedy } = startEngine(settings.engine, context);
  await engine.read();
  const turns = Math.max(1, ...(engine.health().pmus ?? []).map((pmu) => pmu.turns));
  await setTimeout(Math.min(TRIAL_MS * turns, LONGEST_TRIAL_MS));
  await engine.read();
  const { statuses = layout.statuses } = engine;
  const health = engine.health();
  await engine.close();
  // Only now, when the plan's own events are off the PMU.
  const capacities = measurePmuCapacity(new EventCatalog(paths), { ...context, layout }, health.pmus ?? []);
  return {
    kernel: release(),
    cpu: readCpuIdentity(paths),
    pmu: { names: capacities.map(({ pmu }) => pmu), loop: loop ?? null, room: capacities },
    cacheLevel:
      plan.counters.find(({ cacheLevel }, at) => cacheLevel && statuses[at]?.available)?.cacheLevel ?? null,
    permissions,
    cgroups: findCgroupHierarchy(paths, engine.name) ?? null,
    engine: { name: engine.name, reason, ...health },
    events: plan.counters.flatMap(({ name, event }, at) => {
      const status = statuses[at];
      return event && status ? { event: name, ...status } : [];
    }),
    gaps: [
      ...findGaps({ ...context, layout: { ...layout, statuses } }, engine.name),
      ...new MissedCgroups(settings, engine.name).find(settings.scopes.map(definitionOf)).values(),
      ...skipGaps(health),
      ...(remedy ? [{ what: 'no bpf engine', cause: reason, remedy }] : []),
    ],
  };
}
