import { UsageError } from '../support/errors.js';
import type { Aggregation } from './aggregation.js';
import { CgroupNames } from './cgroups.js';
import type { StatGroup } from './event.js';
import type { Arguments } from './options/arguments.js';
import { aggregationOf } from './options/display.js';
import {
  defaultEvents,
  detailedEvents,
  type EventSetup,
  givenEvents,
  mapEvents,
  parseEvents,
  refineEvents,
} from './selection.js';
import { clockOf, type StatTarget, targetOf } from './target.js';

/** What to count, and where. */
export interface Job {
  readonly target: StatTarget;
  readonly groups: readonly StatGroup[];
  readonly cgroups: CgroupNames | undefined;
  readonly aggregation: Aggregation;
  readonly hasCorePmu: boolean;
}

function isUncoreOnly(groups: readonly StatGroup[]): boolean {
  const counted = groups.flatMap(({ events }) => events).filter(({ tool }) => !tool);
  return counted.length > 0 && counted.every(({ encodings }) => encodings[0]?.kind === 'uncore');
}

function checkTarget(
  { kind }: StatTarget,
  aggregation: Aggregation,
  hasCgroups: boolean,
  args: Arguments,
): void {
  if (hasCgroups && kind !== 'cpus')
    throw new UsageError('cgroups are counted on CPUs; add -a, without -p or -t');
  if (aggregation.kind === 'global' || aggregation.kind === 'port') return;
  if (aggregation.kind === 'thread') {
    if (kind === 'command' || kind === 'cpus') throw new UsageError('--per-thread needs -p, -t or -a');
    return;
  }
  const flag = aggregation.kind === 'cpu' ? '--no-aggr' : `--per-${aggregation.kind}`;
  if (kind !== 'cpus' && kind !== 'programs')
    throw new UsageError(`${flag} needs -a or -C, without -p or -t`);
  if (hasCgroups && args.has('bpf-counters')) {
    throw new UsageError(`the bpf engine counts a cgroup over all CPUs; leave out ${flag} or --bpf-counters`);
  }
}

export function jobOf(args: Arguments, setup: EventSetup): Job {
  const { catalog } = setup;
  const { paths, corePmus } = catalog;
  const given = givenEvents(args, setup);
  const target = targetOf(args, paths, isUncoreOnly(given));
  const aggregation = aggregationOf(args) ?? { kind: 'global' };
  const forEach = args.value('for-each-cgroup');
  const hasCgroups = forEach !== undefined || args.has('cgroup');
  checkTarget(target, aggregation, hasCgroups, args);

  const defaults = given.length > 0 ? [] : [defaultEvents(clockOf(target), corePmus[0]?.aliasNames ?? [])];
  const added = [...defaults, ...detailedEvents(args)].flatMap((list) => parseEvents(list, catalog));
  const pmuNames = corePmus.map(({ name }) => name);
  let groups = args.has('null') ? [] : refineEvents([...given, ...added], args, pmuNames);

  const cgroups = hasCgroups ? new CgroupNames(paths, args.has('bpf-counters') ? 'bpf' : 'perf') : undefined;
  if (cgroups && forEach !== undefined) {
    const once = groups;
    groups = cgroups.expand(forEach).flatMap((cgroup) => mapEvents(once, (event) => ({ ...event, cgroup })));
  }
  for (const { cgroup } of groups.flatMap(({ events }) => events)) if (cgroup) cgroups?.find(cgroup);
  return { target, groups, cgroups, aggregation, hasCorePmu: corePmus.length > 0 };
}
