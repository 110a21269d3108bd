// What the scopes of cgroups have in common.
import type { CgroupTarget } from '../../engine/reading.js';
import { perObject } from '../../support/memo.js';
import { type Residence, residenceOf } from '../../workloads/cgroup-layout.js';
import type { Labels } from '../../workloads/labels.js';
import { exposureOf } from '../../workloads/namespace-filter.js';
import type { Pod } from '../../workloads/pod.js';
import {
  labelCache,
  NAME_PATIENCE_MS,
  type ScopeContext,
  type ScopeDefinition,
  type ScopeRule,
  type Selection,
} from './definition.js';
import { MissedCgroups } from './missed-cgroups.js';

/** Undefined for a cgroup that the scope does not select. `pod` is undefined until its name is known. */
type Labeller = (
  cgroup: { path: string; residence: Residence; pod: Pod | undefined },
  selection: Selection,
) => Labels | undefined;

/** Where a neighbour lives, or undefined if the namespace filter may hide it. */
export function visibleResidence(
  path: string,
  { pods, namespaces }: ScopeContext,
): { residence: Residence; pod: Pod | undefined } | undefined {
  const residence = residenceOf(path);
  const pod = pods.find(residence);
  return exposureOf(namespaces, residence, pod) === 'all' ? { residence, pod } : undefined;
}

/** The rule of a scope that adds up pods. A brief one can be over before the watch tells of it. */
export function sumOfPods(
  other: Labels,
  { kubernetes, pods }: ScopeContext,
): Partial<ScopeRule<CgroupTarget>> {
  return {
    other,
    outlivesTargets: true,
    awaitsName({ cgroup }, waitedMs) {
      const residence = residenceOf(cgroup.path);
      return (
        kubernetes !== undefined && waitedMs < NAME_PATIENCE_MS && residence.isPod && !pods.find(residence)
      );
    },
  };
}

/** The scopes of one measurement share a walk of the trees. */
const missedIn = perObject((context: ScopeContext) => new MissedCgroups(context, context.engine));

/** The part of a definition that follows from its cgroups' labels. `more` adds to the rule. */
export function ofCgroups<Name extends string>(
  name: Name,
  label: Labeller,
  more?: (context: ScopeContext) => Partial<ScopeRule<CgroupTarget>>,
): Pick<ScopeDefinition<Name>, 'name' | 'counts' | 'selectsCgroup' | 'rule'> {
  const selectsCgroup = (path: string, selection: Selection): boolean =>
    label({ path, residence: residenceOf(path), pod: undefined }, selection) !== undefined;
  return {
    name,
    counts: 'cgroups',
    selectsCgroup,
    rule(context): ScopeRule<CgroupTarget> {
      const { pods, namespaces, log } = context;
      const missed = missedIn(context);
      missed.watch({ name, selectsCgroup });
      const labels = labelCache((path: string, pod: Pod | undefined) => {
        const residence = residenceOf(path);
        const isHidden = exposureOf(namespaces, residence, pod) === 'nothing';
        return isHidden ? undefined : label({ path, residence, pod }, context);
      });
      return {
        listsShortLived: true,
        targets({ cgroups, timeMs }) {
          missed.warnIfDue(timeMs, log);
          return cgroups;
        },
        labels: (target) => labels(target, target.cgroup.path, pods.find(residenceOf(target.cgroup.path))),
        revision: () => pods.revision,
        ...more?.(context),
      };
    },
  };
}
