// What the scopes of cgroups have in common.
import type { CgroupTarget } from '../../engine/engine.js';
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

/** The part of a definition that follows from its cgroups' labels. `more` adds to the rule. */
export function ofCgroups(
  label: Labeller,
  more?: (context: ScopeContext) => Partial<ScopeRule<CgroupTarget>>,
): Pick<ScopeDefinition, 'counts' | 'selectsCgroup' | 'rule'> {
  return {
    counts: 'cgroups',
    selectsCgroup: (path, selection) =>
      label({ path, residence: residenceOf(path), pod: undefined }, selection) !== undefined,
    rule(context): ScopeRule<CgroupTarget> {
      const { pods, namespaces } = context;
      const labels = labelCache((path: string, pod: Pod | undefined) => {
        const residence = residenceOf(path);
        const isHidden = exposureOf(namespaces, residence, pod) === 'nothing';
        return isHidden ? undefined : label({ path, residence, pod }, context);
      });
      return {
        listsShortLived: true,
        targets: ({ cgroups }) => cgroups,
        labels: (target) => labels(target, target.cgroup.path, pods.find(residenceOf(target.cgroup.path))),
        revision: () => pods.revision,
        ...more?.(context),
      };
    },
  };
}
