import { readFileSync } from 'node:fs';
import { vi } from 'vitest';
import { podCgroup, podObject } from '../../support/api-server.js';
import { createAuthority } from '../../support/certificates.js';
import { collect, type Machine, shell, start } from '../../support/machine.js';
import { startWorkload, type Workload } from '../../support/workload.js';
import { createCgroups, TEST_CGROUPS, withCpuController } from '../support/cgroups.js';
import { serve } from '../support/subject.js';

/** A pod of one container, whose name is also its process's. */
export interface Pod {
  namespace: string;
  name: string;
  container: string;
  owner: { kind: string; name: string };
}

const SERVICE = 'system.slice/containerd.service';

function objectOf({ namespace, name, container, owner }: Pod) {
  const ownerReferences = [{ ...owner, controller: true }];
  const labels = { 'pod-template-hash': owner.name.split('-').at(-1) };
  return podObject(name, { namespace, containers: [container], metadata: { ownerReferences, labels } });
}

/** A guest has no network, so it runs its own stand-in for the API server. Gives the exporter's flags for it. */
async function servePods(machine: Machine, pods: Pod[]) {
  const authority = createAuthority();
  const script = readFileSync(new URL('pod-list-server.cjs', import.meta.url), 'utf8');
  const [node] = machine.cli();
  const input = JSON.stringify({ tls: authority.issue(), items: pods.map(objectOf) });
  const port = collect((await start([node, '-e', script, input], { machine })).stdout);
  await shell(machine, 'printf %s "$1" > /tmp/ca.crt; echo token > /tmp/token', authority.cert);
  await vi.waitUntil(() => port().endsWith('\n'), 120_000);
  return [
    `--kubernetes.api-server=https://127.0.0.1:${port().trim()}`,
    '--kubernetes.node-name=node-1',
    '--kubernetes.token-file=/tmp/token',
    '--kubernetes.ca-file=/tmp/ca.crt',
  ];
}

/** Makes a guest look like a node of Kubernetes: a service, and pods that each have an idle process. */
export async function startNode(machine: Machine, pods: Pod[], flags: string[]) {
  const cgroupOf = (pod: Pod) => podCgroup(pod.name, pod.container);
  const cgroups = await createCgroups(machine, [SERVICE, ...pods.map(cgroupOf)]);
  const workloads = new Map<Pod, Workload>();
  async function startIn(cgroup: string, name: string) {
    const workload = await startWorkload({ machine });
    await cgroups.adopt(cgroup, workload.pid);
    await workload.rename(name);
    return workload;
  }
  const service = await startIn(SERVICE, 'containerd');
  for (const pod of pods) workloads.set(pod, await startIn(cgroupOf(pod), pod.container));
  const exporter = await serve({ machine, engine: 'bpf' }, [
    ...(await servePods(machine, pods)),
    `--cgroup.match=${TEST_CGROUPS}system.slice/.`,
    ...flags,
  ]);
  return {
    exporter,
    service,
    servicesCpu: () => withCpuController(machine, cgroups.path('system.slice')),
    workloadOf: (pod: Pod) => workloads.get(pod),
    cpuOf: (pod: Pod) => withCpuController(machine, cgroups.path(cgroupOf(pod))),
  };
}
