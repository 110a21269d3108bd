import { readFileSync } from 'node:fs';
import { host, shell } from '../../support/machine.js';
import { GRAPH_ROOT } from '../ship/podman.js';

/** What the kernel changes by itself, and what belongs to other tests. */
const NOT_OURS = ['kernel/ns_last_pid', 'kernel/perf_event_max_sample_rate', '/hwc-test-', GRAPH_ROOT];

const SCRIPT = `
  find /proc/sys -type f -perm -u+rw -exec grep --no-messages --with-filename '' {} + || true
  find /sys/fs/cgroup -maxdepth 2 -type d
  grep --with-filename '' /sys/fs/cgroup/unified/cgroup.controllers /sys/fs/cgroup/unified/cgroup.subtree_control || true
  cut -f 1,2 /proc/cgroups
  iptables-save | grep '^-' || true`;

/** What a kubelet, a runtime or kube-proxy changes on its host: sysctls, mounts, cgroups and firewall rules, one a line. */
export async function readHostState() {
  const lines = `${readFileSync('/proc/self/mountinfo', 'utf8')}${await shell(host, SCRIPT)}`.split('\n');
  return lines.filter((line) => !NOT_OURS.some((text) => line.includes(text))).sort();
}
