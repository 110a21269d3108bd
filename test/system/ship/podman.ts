import { randomBytes, randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import { onTestFinished, vi } from 'vitest';
import { NODE } from '../../support/api-server.js';
import { collect, host, run, shell, start } from '../../support/machine.js';
import { parseMetrics } from '../../support/prometheus-text.js';
import { temporaryTree } from '../../support/tree.js';
import type { Rendered } from './chart.js';
import { setUpTool } from './tools.js';

const STORAGE = join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'hwc-exporter/containers');
export const GRAPH_ROOT = `${STORAGE}/root`;
export const PODMAN = [
  ...['podman', '--root', GRAPH_ROOT, '--runroot', `${STORAGE}/run`, '--tmpdir', `${STORAGE}/tmp`],
  ...['--storage-driver=overlay', '--runtime=runc', '--cgroup-manager=cgroupfs', '--events-backend=none'],
];
// Podman's own limits may be above those that this process may grant.
const RUN = ['run', '--rm', '--pull=never', '--ulimit=nofile=4096', '--ulimit=nproc=4096'];
const PATIENCE = { timeout: 30_000, interval: 300 };

export const podman = (...args: string[]) => shell(host, '"$@"', ...PODMAN, ...args);

export async function buildImage() {
  const image = await setUpTool('build-image', STORAGE);
  // Layers would pile up in the cache. The tag spares this image.
  await podman('tag', image, 'localhost/hwc-exporter:test');
  await podman('image', 'prune', '--force', '--filter=until=168h');
  return image;
}

/** Podman's profile with the two rules of containerd's that matter here: each call goes with its capability. */
function containerdLikeSeccomp() {
  const profile = JSON.parse(readFileSync('/usr/share/containers/seccomp.json', 'utf8'));
  const gates = { perf_event_open: 'CAP_PERFMON', bpf: 'CAP_BPF' };
  for (const rule of profile.syscalls) rule.names = rule.names.filter((name: string) => !(name in gates));
  for (const [name, capability] of Object.entries(gates)) {
    profile.syscalls.push({ names: [name], action: 'SCMP_ACT_ALLOW', includes: { caps: [capability] } });
  }
  profile.syscalls = profile.syscalls.filter(({ names }) => names.length > 0);
  return join(temporaryTree({ 'seccomp.json': JSON.stringify(profile) }), 'seccomp.json');
}

/** The rights, mounts and limits of the chart's pod, as flags of `podman run`. */
export function flagsOf(
  { pod, container, unpack }: Rendered,
  seccomp = [`--security-opt=seccomp=${containerdLikeSeccomp()}`],
) {
  const { capabilities, runAsUser, privileged, readOnlyRootFilesystem, allowPrivilegeEscalation } =
    container.securityContext;
  const volumes = container.volumeMounts.map(({ name, mountPath, readOnly }) => {
    const { hostPath, configMap } = pod.volumes.find((volume) => volume.name === name);
    return `--volume=${hostPath?.path ?? unpack(configMap.name)}:${mountPath}:${readOnly ? 'ro' : 'rw'}`;
  });
  return [
    ...capabilities.drop.map((name: string) => `--cap-drop=${name}`),
    ...capabilities.add.map((name: string) => `--cap-add=${name}`),
    ...volumes,
    ...seccomp,
    ...(allowPrivilegeEscalation ? [] : ['--security-opt=no-new-privileges']),
    `--user=${runAsUser}`,
    `--privileged=${privileged}`,
    `--read-only=${readOnlyRootFilesystem}`,
    '--read-only-tmpfs=false',
    `--pid=${pod.hostPID ? 'host' : 'private'}`,
    '--cgroupns=private',
    `--memory=${container.resources.limits.memory.replace('Mi', 'm')}`,
    `--env=NODE_NAME=${NODE}`,
  ];
}

/**
 * The flags, image and arguments of the chart's pod, with what the kubelet gives it to reach an API server.
 * It has the host's network, for servers on loopback, so the caller gives it a loopback address of its own.
 */
export function inCluster({ flags }: { flags: Record<string, string> }, chart: Rendered, image: string) {
  const server = new URL(flags['kubernetes.api-server']);
  return [
    '--network=host',
    `--env=KUBERNETES_SERVICE_HOST=${server.hostname}`,
    `--env=KUBERNETES_SERVICE_PORT=${server.port}`,
    `--volume=${dirname(flags['kubernetes.token-file'])}:/var/run/secrets/kubernetes.io/serviceaccount:ro`,
    ...flagsOf(chart),
    image,
    ...chart.container.args.filter((flag: string) => !flag.startsWith('--web.listen-address')),
  ];
}

/** Removes a cgroup and those below it, from every tree. */
export function removeCgroup(path: string) {
  const script =
    'for tree in /sys/fs/cgroup$1 /sys/fs/cgroup/*$1; do [ ! -d $tree ] || find $tree -depth -type d -delete; done';
  return shell(host, script, path);
}

/** A place for pods' cgroups, which goes with the test. So call this before starting their processes. */
export function planKubepods() {
  const name = `hwc-test-${randomBytes(4).toString('hex')}`;
  // Killed processes take a moment to leave their cgroups.
  onTestFinished(() => vi.waitFor(() => removeCgroup(`/${name}`), PATIENCE).then(() => {}));
  return { name, kubepods: `/${name}/kubepods` };
}

/** A name for one container, and the command that runs it in a pod's cgroup, where other pods may join it. */
export function planContainer() {
  const { name, kubepods } = planKubepods();
  onTestFinished(() => podman('rm', '--force', '--ignore', '--time=0', name).then(() => {}));
  const placed = [
    `--name=${name}`,
    '--cgroups=no-conmon',
    `--cgroup-parent=${kubepods}/burstable/pod${randomUUID()}`,
  ];
  return { name, kubepods, command: [...PODMAN, ...RUN, ...placed] };
}

/** Starts a container that only waits, outside any pod of Kubernetes. Gives its name. */
export async function startIdleContainer(image: string) {
  const { name, command } = planContainer();
  const flags = [`--cgroup-parent=/${name}`, '--detach', '--network=none', '--entrypoint=sleep'];
  await shell(host, '"$@"', ...command, ...flags, image, 'infinity');
  return name;
}

/** Takes flags, then the image, then its arguments. */
export const runContainer = (args: string[]) => run([...planContainer().command, '--network=none', ...args]);

/** The container has no network, so requests are made from inside its network namespace. */
export async function startContainer(args: string[]) {
  const { name, command } = planContainer();
  const child = await start([...command, '--network=none', ...args]);
  const log = collect(child.stderr);
  let ended = false;
  child.exited.then(() => {
    ended = true;
  });
  await vi.waitUntil(() => ended || log().includes('msg=ready'), PATIENCE);
  if (ended) throw new Error(`the container ended:\n${log()}`);
  const pid = await podman('inspect', '--format={{.State.Pid}}', name);
  // Not 127.0.0.1, which a server that listens on loopback alone would answer too.
  const fetchText = `fetch('http://127.0.0.2:9742' + process.argv[1]).then(async (reply) => {
    process.stdout.write(await reply.text());
    process.exitCode = reply.ok ? 0 : 1;
  })`;
  const get = (path: string) =>
    shell(host, '"$@"', 'nsenter', `--target=${pid}`, '--net', process.execPath, '-e', fetchText, path);

  return {
    pid,
    log,
    get,
    exec: (...command: string[]) => podman('exec', name, ...command),
    /** Gives the first scrape for which `check` does not throw. */
    scrapeUntil: (check: (metrics: ReturnType<typeof parseMetrics>) => void) =>
      vi.waitFor(async () => {
        const metrics = parseMetrics(`${await get('/metrics')}\n`);
        check(metrics);
        return metrics;
      }, PATIENCE),
    async stop() {
      await podman('kill', '--signal=TERM', name);
      return child.exited;
    },
  };
}
