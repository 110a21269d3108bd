import { NOT_PLANNED } from '../../analysis/findings/evidence.js';
import { madeOf } from '../../analysis/hierarchy.js';
import { gaugesOf, keyOfCounter } from '../../analysis/sum.js';
import type { QuantityInfo, Reason, WindowHeader } from '../../analysis/window.js';
import { SKIP_ADVICE } from '../../engine/probe/explain.js';
import { CACHE_NAMES } from '../../events/cache-level.js';
import type { PerfEvent } from '../../events/event.js';
import { canonicalName, genericNameOf } from '../../events/identity.js';
import type { Plan } from '../../plan/plan.js';
import { baseUnitOf } from '../../plan/units.js';
import type { Snapshot } from '../../sampler/snapshot.js';

const TARGET_KINDS = { cpus: 'cpu', processes: 'process', threads: 'thread', cgroups: 'cgroup' } as const;
const TOPDOWN = ['frontend_bound', 'bad_speculation', 'backend_bound', 'memory_bound'];
const LLC_MISSES = 'LLC-load-misses';

export const ONLY_OF_CGROUPS: Reason = { cause: 'only a cgroup has a quota', remedy: NOT_PLANNED.remedy };
const NO_SAMPLES = "it takes the bpf engine's samples";

/** The rules are about the last-level cache, and `cache-misses` counts another on AMD and Arm. */
function lastLevelMisses({ counters }: Plan): { at: number; lack: Reason | undefined } {
  const level = counters.find(({ cacheLevel }) => cacheLevel)?.cacheLevel;
  const find = (test: (event: PerfEvent) => boolean): number =>
    counters.findIndex(({ event }) => event && test(event));
  const generic = level === 'llc' ? find((event) => genericNameOf(event) === 'cache-misses') : -1;
  // On AMD the generic LLC events are missing, or count the level 2 cache. The cache screen gives their name to a raw one.
  const named = find(
    (event) => event.label === LLC_MISSES || (level !== 'l2' && genericNameOf(event) === LLC_MISSES),
  );
  const lack = level &&
    level !== 'llc' && {
      cause: `misses of the last-level cache are not counted; cache-misses counts ${CACHE_NAMES[level]} here`,
      remedy: NOT_PLANNED.remedy,
    };
  return { at: generic < 0 ? named : generic, lack: lack || undefined };
}

export function headerOf(snapshot: Snapshot): WindowHeader {
  const { plan, statuses, engine, unknownTimes = [], skipped, tables } = snapshot;
  const scopes = tables.map(({ scope }) => scope);
  const misses = lastLevelMisses(plan);
  const quantities = plan.counters.map((counter, at): QuantityInfo => {
    const { name, event, metric } = counter;
    const status = statuses[at];
    const unknownIn = scopes.flatMap((scope) => {
      const kind = TARGET_KINDS[madeOf(scope)];
      const isOfQuota = event?.accounted?.quota && kind !== 'cgroup';
      const gap = isOfQuota
        ? ONLY_OF_CGROUPS
        : unknownTimes.find((each) => each.scope === kind && each.event === name);
      return gap ? [[scope, { cause: gap.cause, remedy: gap.remedy }] as const] : [];
    });
    return {
      name,
      key: keyOfCounter(counter),
      canonical: at === misses.at ? 'llc-misses' : ((event && canonicalName(event)) ?? name),
      unit: event ? baseUnitOf(event).unit : 'seconds',
      kind: event?.accounted?.isLevel ? 'level' : event?.accounted ? 'accounted' : 'event',
      metric: metric?.name,
      help: metric?.help ?? '',
      userModeOnly: (status?.available && status.userModeOnly) || undefined,
      unknown:
        status?.available === false
          ? { reason: status.reason, cause: status.cause, remedy: status.remedy }
          : undefined,
      unknownIn: Object.fromEntries(unknownIn),
    };
  });
  // Without a PMU there is no top-down screen, and the lack of cycles says why.
  const { cause, remedy = '' } = quantities[plan.cycles ?? -1]?.unknown ?? {};
  const noTopdown = cause ? TOPDOWN.map((name) => [`topdown_${name}_ratio`, { cause, remedy }]) : [];
  const missEvent = plan.counters[misses.at]?.event;
  const config = missEvent?.encodings[0]?.attributes.config;
  return {
    engine,
    cpus: snapshot.health.targets.cpu,
    scopes,
    quantities,
    gauges: gaugesOf(plan, { quantities }),
    absent: { ...Object.fromEntries(noTopdown), ...(misses.lack && { 'llc-misses': misses.lack }) },
    missEvent:
      missEvent && config !== undefined ? (genericNameOf(missEvent) ?? `r${config.toString(16)}`) : undefined,
    noNeighbours: snapshot.waits
      ? undefined
      : {
          cause: NO_SAMPLES,
          remedy:
            engine === 'bpf'
              ? 'mount a cgroup tree, and leave --neighbours.max above 0'
              : 'use the bpf engine',
        },
    skipped: skipped
      .filter(({ targets }) => targets > 0)
      .map((each) => ({ ...each, ...SKIP_ADVICE[each.reason] })),
  };
}
