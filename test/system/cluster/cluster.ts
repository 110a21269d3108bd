import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll, beforeAll, expect, vi } from 'vitest';
import { packageVersion } from '../../../src/support/package.js';
import { NODE } from '../../support/api-server.js';
import { type Child, collect, host, type Machine, run, shell } from '../../support/machine.js';
import { buildImage, PODMAN, podman } from '../ship/podman.js';
import { setUpTool } from '../ship/tools.js';
import { readHostState } from './host-state.js';

/** The chart's default image, which the node has. Its shell and tools serve the tests' pods too. */
export const IMAGE = `localhost/hwc-exporter:${packageVersion()}`;
export const PATIENCE = { timeout: 120_000, interval: 300 };

const SANDBOX_IMAGE = 'localhost/hwc-exporter:sandbox';
const SYSTEM_PATH = '/usr/sbin:/usr/bin:/sbin:/bin';
const scriptOf = (name: string) => fileURLToPath(new URL(name, import.meta.url));

/** Names the image, and makes one on its layers that only sleeps, as a pod's sandbox does. */
async function prepareImages() {
  const image = await buildImage();
  const container = await podman('create', '--pull=never', '--network=none', image);
  await podman('commit', '--quiet', '--change=ENTRYPOINT ["sleep", "infinity"]', container, SANDBOX_IMAGE);
  await podman('rm', container);
  await podman('tag', image, IMAGE);
}

/**
 * A one-node Kubernetes cluster that starts before the tests of the current file, and is gone after them. It lives in namespaces
 * and a cgroup of its own, and the file fails if the host has changed.
 */
export function useCluster() {
  const cgroup = `hwc-cluster-${randomBytes(4).toString('hex')}`;
  let state: string;
  let env: string[];
  let firstPid: string;
  let supervisor: Child | undefined;
  let hostBefore: string[];

  /** No variable of the caller's can point these commands at another cluster, or at a proxy. */
  const entering = (...namespaces: string[]) => [...env, 'nsenter', `--target=${firstPid}`, ...namespaces];
  const inNetwork = (command: string[]) => [...entering('--net'), ...command];
  const inNode = (script: string, ...args: string[]) =>
    shell(host, '"$@"', ...entering('--all'), 'sh', '-ec', `cd "$HOME"; ${script}`, 'sh', ...args);

  /** Its processes have the node's network, with kubectl and Helm on their PATH. All else is the host's. */
  const machine: Machine = {
    ...host,
    spawn(command, { env: added = {}, ...options } = {}) {
      const assignments = Object.entries(added).map(([name, value]) => `${name}=${value}`);
      return host.spawn(inNetwork(['env', ...assignments, ...command]), options);
    },
    async get(url) {
      const curl = ['curl', '--silent', '--show-error', '--globoff', '--write-out', '%{http_code}', url];
      const output = await shell(machine, '"$@"', ...curl);
      return { status: Number(output.slice(-3)), body: Buffer.from(output.slice(0, -3)) };
    },
  };

  async function succeed(command: string[], input = '') {
    const { status, stdout, stderr } = await run(command, { machine, input });
    if (status !== 0) throw new Error(`${command.join(' ')} exited with ${status}: ${stdout}${stderr}`);
    return stdout.trimEnd();
  }
  const kubectl = (...args: string[]) => succeed(['kubectl', ...args]);
  const untilReady = () => vi.waitFor(() => kubectl('get', '--raw=/readyz'), PATIENCE);

  beforeAll(async () => {
    const [tools] = await Promise.all([shell(host, '"$1"', scriptOf('tools.sh')), prepareImages()]);
    const path = [tools, await setUpTool('helm'), SYSTEM_PATH].join(':');
    hostBefore = await readHostState();
    state = mkdtempSync(join(tmpdir(), 'hwc-cluster-'));
    env = ['env', '-i', `PATH=${path}`, `HOME=${state}`, `KUBECONFIG=${state}/pki/admin.conf`];
    // In a session of its own, it outlives a Ctrl-C and can clean up.
    supervisor = await host.spawn(['setsid', ...env, scriptOf('run.sh'), state, cgroup, NODE]);
    const [output, complaints] = [collect(supervisor.stdout), collect(supervisor.stderr)];
    const ended = supervisor.exited.then(() => Promise.reject(new Error(`the node ended:\n${complaints()}`)));
    await Promise.race([startUp(output), ended]);
  });

  async function startUp(output: () => string) {
    firstPid = await vi.waitUntil(() => output().trim(), PATIENCE);
    await vi.waitFor(() => inNode('test -e containerd.pid; ctr version'), PATIENCE);
    const save = [...PODMAN, 'save', '--quiet', '--multi-image-archive', IMAGE, SANDBOX_IMAGE].join(' ');
    await shell(host, `${save} | "$@"`, ...entering('--all'), 'ctr', '-n=k8s.io', 'images', 'import', '-');
    await vi.waitFor(() => kubectl('wait', '--for=condition=Ready', `node/${NODE}`), PATIENCE);
    await vi.waitFor(() => kubectl('get', 'serviceaccount', 'default'), PATIENCE);
  }

  afterAll(async () => {
    if (!supervisor) return;
    const hostDuring = await readHostState();
    supervisor.endInput();
    const { status } = await supervisor.exited;
    expect(hostDuring.filter((line) => !line.endsWith(cgroup))).toEqual(hostBefore);
    expect(await readHostState()).toEqual(hostBefore);
    expect(status).toBe(0);
  });

  return {
    machine,
    /** The same place as `machine`, as a command that anything on the host can start. */
    inNetwork,
    kubectl,
    helm: (args: string[], input?: string) => succeed(['helm', ...args], input),
    /** What `kubectl get` gives for these arguments. */
    get: async (...args: string[]) => JSON.parse(await kubectl('get', '--output=json', ...args)),
    create: (...items: object[]) =>
      succeed(
        ['kubectl', 'create', '--filename=-'],
        JSON.stringify({ apiVersion: 'v1', kind: 'List', items }),
      ),
    async createNamespaces(...names: string[]) {
      for (const name of names) await kubectl('create', 'namespace', name);
      // Pods are refused until a controller has made this.
      for (const name of names)
        await vi.waitFor(() => kubectl('get', `--namespace=${name}`, 'serviceaccount', 'default'), PATIENCE);
    },
    /** The kubelet runs it, with or without the API server. */
    addStaticPod(pod: { metadata: { name: string } }) {
      writeFileSync(join(state, 'manifests', `${pod.metadata.name}.json`), JSON.stringify(pod));
    },
    /** Where the host sees the node's cgroups, in a tree such as `unified` or `cpu`. */
    cgroupsIn: (tree: string) => `/sys/fs/cgroup/${tree}/${cgroup}`,
    /** Drops what the API server sends to this pod. Gives a function that stops this, after which TCP delivers it all. */
    async holdApiTraffic(pod: { status: { podIP: string } }) {
      const rule = `OUTPUT --destination ${pod.status.podIP} --protocol tcp --source-port 6443 --jump DROP`;
      await inNode(`iptables --wait --insert ${rule}`);
      return async () => {
        await inNode(`if iptables --wait --check ${rule}; then iptables --wait --delete ${rule}; fi`);
      };
    },
    /** Kills the API server. Gives a function that starts it again. */
    async stopApiServer() {
      await inNode('touch apiserver.hold; kill -KILL "$(cat apiserver.pid)"');
      return async () => {
        rmSync(join(state, 'apiserver.hold'), { force: true });
        await untilReady();
      };
    },
  };
}

export type Cluster = ReturnType<typeof useCluster>;
