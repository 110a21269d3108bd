import { matchText } from '../../support/linear-pattern.js';
import { ofCgroups } from './cgroup-rules.js';
import type { ScopeDefinition } from './definition.js';

// Only units that lie in slices are taken, so that no selected cgroup lies inside another.
const SYSTEMD_UNIT = /^(?:\/[^/]+\.slice)*\/[^/]+\.(?:service|scope)$/;
const INSIDE_PODS = /(?:^|[/-])kubepods[./-]/;

export const CGROUP: ScopeDefinition<'cgroup'> = {
  name: 'cgroup',
  summary: "A cgroup with all below it, by its path. By default, systemd's services and scopes outside pods",
  labels: ['cgroup'],
  isDefault: true,
  budget: { default: 1000, help: 'How many cgroups get series.' },
  nameInTop: ({ cgroup }) => cgroup,
  ...ofCgroups(({ path }, { cgroupMatch }) => {
    const isSelected = cgroupMatch
      ? matchText(cgroupMatch, path)
      : SYSTEMD_UNIT.test(path) && !INSIDE_PODS.test(path);
    return isSelected ? { cgroup: path } : undefined;
  }),
};
