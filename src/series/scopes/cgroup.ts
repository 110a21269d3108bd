import { matchText } from '../../support/linear-pattern.js';
import { residenceOf } from '../../workloads/cgroup-layout.js';
import { ofCgroups, visibleResidence } from './cgroup-rules.js';
import type { ScopeDefinition, Selection } from './definition.js';

// Only what lies right in slices is taken, so that no selected cgroup lies inside another. A container of LXC can
// have a name that ends like a slice's.
const SLICES = /^(?:\/(?!lxc\.payload\.)[^/]+\.slice(?=\/))*/;
const SYSTEMD_UNIT = /^\/[^/]+\.(?:service|scope)$/;
// LXC 4, LXD and Incus use the first form. Older versions use the others, and Proxmox the last.
const LXC_CONTAINER = /^\/(?:lxc\.payload\.|lxc\.payload\/|lxc\/)[^/]+$/;
// With systemd, libvirt's machines are scopes.
const LIBVIRT_MACHINE = /^\/machine(?:\/[^/]+\.partition)*\/[^/]+\.libvirt-(?:lxc|qemu)$/;
// Talos has no systemd. Its services are one level down, and its first process is in /init.
const TALOS_SERVICE = /^\/(?:init|(?:system|podruntime)\/[^/]+)$/;
const INSIDE_PODS = /(?:^|[/-])kubepods[./-]/;

function isSelected(path: string, { cgroupMatch }: Selection): boolean {
  if (cgroupMatch) return matchText(cgroupMatch, path) !== null;
  const belowSlices = path.replace(SLICES, '');
  const isWorkload =
    SYSTEMD_UNIT.test(belowSlices) ||
    LXC_CONTAINER.test(belowSlices) ||
    LIBVIRT_MACHINE.test(path) ||
    TALOS_SERVICE.test(path);
  return isWorkload && !INSIDE_PODS.test(path);
}

/** The nearest cgroup that is selected or is a pod, so that a neighbour has one name however it is divided. */
function neighbourPath(path: string, selection: Selection): string {
  for (let above = path; above !== ''; above = above.slice(0, above.lastIndexOf('/'))) {
    if (isSelected(above, selection) || residenceOf(above).isPod) return above;
  }
  return path;
}

export const CGROUP: ScopeDefinition<'cgroup'> = {
  summary:
    "A cgroup with all below it, by its path. By default, systemd's services and scopes outside pods, LXC's containers, libvirt's machines and Talos's services",
  labels: ['cgroup'],
  neighbourLabels: ['by_cgroup'],
  isDefault: true,
  budget: { default: 1000, help: 'How many cgroups get series.' },
  nameInTop: ({ cgroup }) => cgroup,
  ...ofCgroups(
    'cgroup',
    ({ path }, selection) => (isSelected(path, selection) ? { cgroup: path } : undefined),
    (context) => ({
      neighbour: (path) => visibleResidence(path, context) && { by_cgroup: neighbourPath(path, context) },
    }),
  ),
};
