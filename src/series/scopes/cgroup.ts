import { matchText } from '../../support/linear-pattern.js';
import { residenceOf } from '../../workloads/cgroup-layout.js';
import { ofCgroups, visibleResidence } from './cgroup-rules.js';
import type { ScopeDefinition, Selection } from './definition.js';

// Only units that lie in slices are taken, so that no selected cgroup lies inside another.
const SYSTEMD_UNIT = /^(?:\/[^/]+\.slice)*\/[^/]+\.(?:service|scope)$/;
// Talos has no systemd. Its services are one level down, and its first process is in /init.
const TALOS_SERVICE = /^\/(?:init|(?:system|podruntime)\/[^/]+)$/;
const INSIDE_PODS = /(?:^|[/-])kubepods[./-]/;

function isSelected(path: string, { cgroupMatch }: Selection): boolean {
  return cgroupMatch
    ? matchText(cgroupMatch, path) !== null
    : (SYSTEMD_UNIT.test(path) || TALOS_SERVICE.test(path)) && !INSIDE_PODS.test(path);
}

/** The nearest cgroup that is selected or is a pod, so that a neighbour has one name however it is divided. */
function neighbourPath(path: string, selection: Selection): string {
  for (let above = path; above !== ''; above = above.slice(0, above.lastIndexOf('/'))) {
    if (isSelected(above, selection) || residenceOf(above).isPod) return above;
  }
  return path;
}

export const CGROUP: ScopeDefinition<'cgroup'> = {
  name: 'cgroup',
  summary:
    "A cgroup with all below it, by its path. By default, systemd's services and scopes outside pods, and Talos's services",
  labels: ['cgroup'],
  neighbourLabels: ['by_cgroup'],
  isDefault: true,
  budget: { default: 1000, help: 'How many cgroups get series.' },
  nameInTop: ({ cgroup }) => cgroup,
  ...ofCgroups(
    ({ path }, selection) => (isSelected(path, selection) ? { cgroup: path } : undefined),
    (context) => ({
      neighbour: (path) => visibleResidence(path, context) && { by_cgroup: neighbourPath(path, context) },
    }),
  ),
};
