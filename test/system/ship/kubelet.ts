// Does for the tests what the kubelet does with a pod: a cgroup, a sandbox and a container.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect } from 'vitest';
import { NODE, podObject, podUid, startApiServer } from '../../support/api-server.js';
import type { Rendered } from './chart.js';
import { IMAGE, readContainerLog, startContainerd } from './containerd.js';
import { planKubepods, removeCgroup } from './podman.js';

const UNIFIED_TREE = existsSync('/sys/fs/cgroup/unified') ? '/sys/fs/cgroup/unified' : '/sys/fs/cgroup';
// What the kubelet hides and protects in every container that is not privileged.
const MASKED = ['acpi', 'kcore', 'keys', 'latency_stats', 'timer_list', 'timer_stats', 'sched_debug', 'scsi'];
const READ_ONLY = ['bus', 'fs', 'irq', 'sys', 'sysrq-trigger'];

/** Pods use the node's network, which needs no CNI plugin, and lets them reach the tests' servers on loopback. */
const namespaceOptions = (hostPID: boolean) => ({ network: 'NODE', pid: hostPID ? 'NODE' : 'CONTAINER' });

/** The chart's container as a ContainerConfig of CRI. */
export function containerConfigOf({ pod, container, unpack }: Rendered, { flags }) {
  const { capabilities, runAsUser, seccompProfile, ...context } = container.securityContext;
  const server = new URL(flags['kubernetes.api-server']);
  const fields = { 'spec.nodeName': NODE };
  const envs = [
    ...container.env.map(({ name, value, valueFrom }) => [
      name,
      value ?? fields[valueFrom.fieldRef.fieldPath],
    ]),
    ['KUBERNETES_SERVICE_HOST', server.hostname],
    ['KUBERNETES_SERVICE_PORT', server.port],
  ];
  const mounts = container.volumeMounts.map(({ name, mountPath, readOnly }) => {
    const { hostPath, configMap } = pod.volumes.find((volume) => volume.name === name);
    return {
      containerPath: mountPath,
      hostPath: hostPath?.path ?? unpack(configMap.name),
      readonly: readOnly,
    };
  });
  const serviceAccount = {
    containerPath: '/var/run/secrets/kubernetes.io/serviceaccount',
    hostPath: dirname(flags['kubernetes.token-file']),
    readonly: true,
  };
  return {
    // On the node's network, the chart's address would be open to others.
    args: container.args.map((arg: string) => arg.replace(/(?<=^--web\.listen-address=).*/, '127.0.0.1:0')),
    envs: envs.map(([key, value]) => ({ key, value })),
    mounts: [...mounts, serviceAccount],
    linux: {
      resources: {
        memoryLimitInBytes: Number(container.resources.limits.memory.replace('Mi', '')) * 2 ** 20,
      },
      securityContext: {
        capabilities: { addCapabilities: capabilities.add, dropCapabilities: capabilities.drop },
        runAsUser: { value: runAsUser },
        privileged: context.privileged,
        readonlyRootfs: context.readOnlyRootFilesystem,
        noNewPrivs: !context.allowPrivilegeEscalation,
        seccomp: { profileType: seccompProfile.type },
        namespaceOptions: namespaceOptions(pod.hostPID),
        maskedPaths: [...MASKED.map((name) => `/proc/${name}`), '/sys/firmware'],
        readonlyPaths: READ_ONLY.map((name) => `/proc/${name}`),
      },
    },
  };
}

/** A node with containerd and a stand-in API server, until the test ends. */
export async function startNode(image: string) {
  const { kubepods } = planKubepods();
  const api = await startApiServer();
  const { cri, folder } = await startContainerd(image);

  /** The API server hears nothing of the pod until the caller sends it an event. */
  async function runPod(namespace: string, name: string, config: object, metadata = {}) {
    const cgroup = `${kubepods}/burstable/pod${podUid(name)}`;
    const sandboxConfig = {
      metadata: { name, namespace, uid: podUid(name) },
      logDirectory: folder,
      linux: { cgroupParent: cgroup, securityContext: { namespaceOptions: namespaceOptions(false) } },
    };
    const { podSandboxId } = await cri('RunPodSandbox', { config: sandboxConfig });
    const { containerId } = await cri('CreateContainer', {
      podSandboxId,
      sandboxConfig,
      config: {
        metadata: { name: 'main' },
        image: { image: IMAGE },
        logPath: `${name}.log`,
        linux: { securityContext: { namespaceOptions: namespaceOptions(false) } },
        ...config,
      },
    });
    await cri('StartContainer', { containerId });
    const containerStatuses = [{ name: 'main', containerID: `containerd://${containerId}` }];

    return {
      containerId,
      /** The pod as the API server has it once the kubelet has reported its container. */
      object: podObject(name, { namespace, metadata, status: { containerStatuses } }),
      log: () => readContainerLog(join(folder, `${name}.log`)),
      exec: async (...cmd: string[]) => String((await cri('ExecSync', { containerId, cmd })).stdout),
      /** Waits for the container to exit and removes the pod. Gives the CPU seconds that the kernel charged to it. */
      async finish() {
        const state = async () => (await cri('ContainerStatus', { containerId })).status.state;
        await expect.poll(state, { timeout: 60_000, interval: 100 }).toBe('CONTAINER_EXITED');
        await cri('StopPodSandbox', { podSandboxId });
        await cri('RemovePodSandbox', { podSandboxId });
        const usage = /^usage_usec (\d+)/m.exec(readFileSync(`${UNIFIED_TREE}${cgroup}/cpu.stat`, 'utf8'));
        await removeCgroup(cgroup);
        return Number(usage[1]) / 1e6;
      },
    };
  }
  return { api, runPod };
}
