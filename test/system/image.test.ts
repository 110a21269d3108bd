import { randomUUID } from 'node:crypto';
import { beforeAll, expect, test } from 'vitest';
import { findCgroupHierarchy } from '../../src/host/cgroups.js';
import { DEFAULT_PATHS } from '../../src/host/paths.js';
import { containerId, podCgroup, podObject, podUid, startApiServer } from '../support/api-server.js';
import { startExporter } from '../support/exporter.js';
import { host, ORDINARY_USER, shell } from '../support/machine.js';
import { startWorkload } from '../support/workload.js';
import { WORKLOAD_NAME } from '../support/workload-binary.js';
import { render } from './ship/chart.js';
import {
  buildImage,
  flagsOf,
  inCluster,
  planContainer,
  runContainer,
  startContainer,
} from './ship/podman.js';
import { createCgroups } from './support/cgroups.js';

const PAGES = 20_000;

let image: string;
beforeAll(async () => {
  image = await buildImage();
});

/** Another user's process, in a cgroup that is named as the kubelet names them. */
async function startPod() {
  const name = randomUUID();
  const cgroup = podCgroup(name, name);
  const cgroups = await createCgroups(host, [cgroup]);
  const workload = await startWorkload({ uid: ORDINARY_USER });
  await cgroups.adopt(cgroup, workload.pid);
  return { uid: podUid(name), id: containerId(name).slice(0, 12), workload };
}

async function install(values: object = {}) {
  const chart = await render(values);
  return { chart, exporter: await startContainer([...flagsOf(chart), image, ...chart.container.args]) };
}

/** Waits until each of the series has counted the workload's page faults, and hardly any more. */
async function expectFaults(exporter, workload, series: Record<string, Record<string, string | number>>) {
  const faults = (metrics) =>
    Object.entries(series).map(([scope, labels]) => metrics.value(`hwc_${scope}_page_faults_total`, labels));
  // A target gets its series once it has run.
  await workload.touch(1);
  const before = faults(
    await exporter.scrapeUntil((metrics) => expect(faults(metrics)).not.toContain(undefined)),
  );
  await workload.touch(PAGES);
  return exporter.scrapeUntil((metrics) => {
    for (const [index, total] of faults(metrics).entries()) {
      expect(total - before[index]).toBeGreaterThanOrEqual(PAGES);
      expect(total - before[index]).toBeLessThan(PAGES + 100);
    }
  });
}

test("with the chart's default rights and mounts, the bpf engine counts a pod on the host", async () => {
  const { uid, id, workload } = await startPod();
  const { chart, exporter } = await install();

  const metrics = await expectFaults(exporter, workload, {
    pod: { pod_uid: uid },
    container: { pod_uid: uid, container_id: id },
  });
  expect(metrics.value('hwc_exporter_engine_info', { engine: 'bpf' })).toBe(1);
  // Bits 38 and 39: PERFMON and BPF.
  expect(await exporter.exec('cat', '/proc/1/status')).toContain('CapEff:\t000000c000000000');
  await exporter.get(chart.container.livenessProbe.httpGet.path);
  await exporter.get(chart.container.readinessProbe.httpGet.path);

  const report = JSON.parse(await exporter.exec('hwc-exporter', 'doctor', '--json', chart.container.args[0]));
  expect(report.engine.name).toBe('bpf');
  expect(report.cgroups.root).toMatch(/^\/host\/sys\/fs\/cgroup/);
  expect(await exporter.stop()).toMatchObject({ status: 0 });
});

test.for(['bpf', 'perf'])(
  "the %s engine needs no more capabilities for another user's process",
  async (engine) => {
    const { uid, workload } = await startPod();
    const name = `hwc-${uid.slice(0, 8)}`;
    await workload.rename(name);
    const { exporter } = await install({
      config: {
        engine,
        scope: ['process', 'thread', 'group', 'pod'],
        process: { match: `^${name}$` },
        group: { rules: [{ name: 'by-name', comm: `^${name}$` }] },
      },
    });

    await expectFaults(exporter, workload, {
      process: { pid: workload.pid },
      thread: { tid: workload.pid },
      group: { group: 'by-name' },
      pod: { pod_uid: uid },
    });
  },
);

test('in a pod, the exporter names the processes of the pod beside it', async () => {
  const api = await startApiServer([podObject('web', { containers: ['app'] })]);
  const chart = await render({
    config: { scope: ['process', 'container'], process: { match: '^hwc-neighbour$' } },
  });
  const { command, kubepods } = planContainer();
  const workload = await startWorkload({ uid: ORDINARY_USER });
  await workload.rename('hwc-neighbour');
  // From the exporter's cgroup namespace, /proc shows this as /../../pod…, with no word of kubepods.
  const cgroup = `${findCgroupHierarchy(DEFAULT_PATHS).root}${kubepods}/burstable/pod${podUid('web')}/${containerId('app')}`;
  await shell(host, 'mkdir -p "$1"; echo "$2" > "$1/cgroup.procs"', cgroup, workload.pid);

  const cli = () => [...command, ...inCluster(api, chart, image)];
  const exporter = await startExporter([], { machine: { ...host, cli } });
  await workload.touch(PAGES);

  const names = { namespace: 'shop', pod: 'web', container: 'app' };
  const metrics = await exporter.scrapeUntil((metrics) =>
    metrics.has('hwc_process_page_faults_total', names),
  );
  expect(metrics.value('hwc_process_page_faults_total', names)).toBeGreaterThanOrEqual(PAGES);
  expect(metrics.value('hwc_container_page_faults_total', names)).toBeGreaterThanOrEqual(PAGES);
  await exporter.stop();
});

test.for([
  [false, 'by-name'],
  [true, 'by-executable'],
] as const)(
  "with privileges.sysPtrace %s, another user's process is grouped %s",
  async ([sysPtrace, group]) => {
    const workload = await startWorkload({ uid: ORDINARY_USER });
    const comm = `hwc-${workload.pid}`;
    await workload.rename(comm);
    const rules = [
      { name: 'by-executable', comm, exe: `/${WORKLOAD_NAME}$` },
      { name: 'by-name', comm },
    ];
    const { exporter } = await install({
      config: { scope: ['group'], group: { rules } },
      privileges: { sysPtrace },
    });
    await expectFaults(exporter, workload, { group: { group } });
  },
);

test("podman's own seccomp profile blocks counting, until privileges.sysAdmin is set", async () => {
  const doctor = async (sysAdmin: boolean) => {
    const chart = await render({ privileges: { sysAdmin } });
    return runContainer([...flagsOf(chart, []), image, 'doctor', chart.container.args[0]]);
  };
  expect(await doctor(false)).toMatchObject({ status: 1, stdout: expect.stringContaining('seccomp') });
  expect(await doctor(true)).toMatchObject({ status: 0, stdout: expect.stringMatching(/engine +bpf/) });
});

test('on its own the image listens on every address, and holds no build tools', async () => {
  const exporter = await startContainer([...flagsOf(await render()), image, '--scope=host']);
  await exporter.scrapeUntil((metrics) =>
    expect(metrics.value('hwc_host_page_faults_total')).toBeGreaterThan(0),
  );

  expect(
    await exporter.exec('sh', '-c', 'for tool in cc g++ clang make; do command -v $tool; done; true'),
  ).toBe('');
  const modules = (await exporter.exec('ls', '/opt/hwc-exporter/node_modules')).split('\n');
  expect(modules).toContain('yaml');
  for (const name of ['typescript', 'vitest', 'esbuild', 'node-gyp']) expect(modules).not.toContain(name);
});
