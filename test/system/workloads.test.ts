import { describe, expect, test } from 'vitest';
import { containerId, podCgroup, podObject, podUid, startApiServer } from '../support/api-server.js';
import { host, type Machine, run } from '../support/machine.js';
import { temporaryTree } from '../support/tree.js';
import { startWorkload } from '../support/workload.js';
import { WORKLOAD_NAME } from '../support/workload-binary.js';
import { createCgroups } from './support/cgroups.js';
import { expectNoCounterFell, expectWithin, increase } from './support/counts.js';
import { perfStatCgroups } from './support/perf.js';
import { ENGINES, ONLY_OURS, serve } from './support/subject.js';

const PAGES = 10_000;
const UNNAMED_USER = 47_113;
const faults = (scope: string) => `hwc_${scope}_page_faults_total`;
const argsOf = ({ flags }) => Object.entries(flags).map(([key, value]) => `--${key}=${value}`);

/** A pod's name that no other run of these tests on this host has. */
const uniquePod = () => `web-${Math.random().toString(16).slice(2)}`;

describe.each(ENGINES)('workloads on the %s engine', (engine) => {
  const subject = { machine: host, engine };

  test('1,000 brief processes in a pod are counted within 1% of perf stat -G, with no API server', async () => {
    const pod = uniquePod();
    const cgroups = await createCgroups(host, [podCgroup(pod, 'app')]);
    const workload = await startWorkload();
    await cgroups.adopt(podCgroup(pod, 'app'), workload.pid);
    const exporter = await serve(subject, ONLY_OURS, { env: { KUBERNETES_SERVICE_HOST: '' } });
    const path = cgroups.path(podCgroup(pod));

    const before = await exporter.scrape();
    const byPerf = await perfStatCgroups(host, [path], ['page-faults'], () =>
      workload.forkShortLived(1000, 500),
    );
    const after = await exporter.scrape();

    expect(byPerf(path, 'page-faults')).toBeGreaterThan(500_000);
    for (const scope of ['pod', 'container']) {
      expectWithin(
        1,
        increase(before, after, faults(scope), { pod_uid: podUid(pod) }),
        byPerf(path, 'page-faults'),
        scope,
      );
    }
  });

  test("a container in Quadlet's split cgroups is counted, under its name in Podman's files", async () => {
    const id = containerId(uniquePod());
    const cgroup = `system.slice/web.service/libpod-payload-${id}`;
    const cgroups = await createCgroups(host, [cgroup]);
    const state = temporaryTree({
      'overlay-containers/containers.json': JSON.stringify([{ id, names: ['web'] }]),
    });
    const workload = await startWorkload();
    await cgroups.adopt(cgroup, workload.pid);
    const exporter = await serve(subject, ['--scope', 'container', '--container.state-dir', state]);
    const before = await exporter.scrape();
    await workload.touch(PAGES);
    const labels = { container: 'web', container_id: id.slice(0, 12) };
    expectWithin(1, increase(before, await exporter.scrape(), faults('container'), labels), PAGES);
  });

  test('a user, a Slurm job, a namespace and a workload count known work, and outlive it', async () => {
    const pod = uniquePod();
    const [job, app] = ['slurmstepd.scope/job_4711/step_0', podCgroup(pod, 'app')];
    const api = await startApiServer([podObject(pod, { containers: ['app'] })]);
    const cgroups = await createCgroups(host, [job, app]);
    const [inJob, inPod] = [await startWorkload({ uid: UNNAMED_USER }), await startWorkload()];
    await cgroups.adopt(job, inJob.pid);
    await cgroups.adopt(app, inPod.pid);
    const exporter = await serve(subject, [...argsOf(api), '--scope', 'user,job,namespace,workload']);
    const series = {
      user: { user: UNNAMED_USER },
      job: { job_id: 4711 },
      namespace: { namespace: 'shop' },
      workload: { namespace: 'shop', workload: pod, workload_kind: 'Pod' },
    };

    const before = await exporter.scrape();
    for (const workload of [inJob, inPod]) {
      await workload.touch(PAGES);
      await workload.exit();
    }
    await exporter.scrape();
    const after = await exporter.scrape();
    for (const [scope, labels] of Object.entries(series)) {
      expectWithin(1, increase(before, after, faults(scope), labels), PAGES, scope);
    }
  });

  test("with short-lived processes, the processes' and groups' CPU usage adds up to the host's", async () => {
    const exporter = await serve(subject, ['--interval', '2s']);
    const [forking, passing] = [await startWorkload(), await startWorkload()];
    await passing.spin();
    forking.forkShortLived(1_000_000, 200).catch(() => {});
    const usage = (metrics, scope) => metrics.sum(`hwc_${scope}_cpu_usage_cores`);
    const first = await exporter.scrapeUntil((metrics) =>
      metrics.has('hwc_process_cpu_usage_cores', { pid: passing.pid }),
    );
    await exporter.scrapeUntil((metrics) => usage(metrics, 'host') !== usage(first, 'host'));
    await passing.exit();
    const metrics = await exporter.scrape();
    for (const scope of ['process', 'group'])
      expectWithin(5, usage(metrics, scope), usage(metrics, 'host'), scope);
  });

  test('names come from the API server, also to an exporter in a cgroup namespace inside a pod', async () => {
    const pod = uniquePod();
    const [app, own] = ['app', 'exporter'].map((container) => podCgroup(pod, container));
    const api = await startApiServer([podObject(pod, { containers: ['exporter'] })]);
    const cgroups = await createCgroups(host, [app, own]);
    const workload = await startWorkload();
    await cgroups.adopt(app, workload.pid);
    const enter = [
      'sh',
      '-c',
      'echo $$ > "$0/cgroup.procs" && exec unshare --cgroup "$@"',
      cgroups.directory(own),
    ];
    const machine: Machine = { ...host, cli: () => [...enter, ...host.cli()] };
    const exporter = await serve({ machine, engine }, [...argsOf(api), ...ONLY_OURS]);

    const names = { namespace: 'shop', pod, container: 'app' };
    await api.send('MODIFIED', podObject(pod, { containers: ['exporter', 'app'] }));
    const before = await exporter.scrapeUntil((metrics) => metrics.has(faults('process'), names));
    await workload.touch(PAGES);
    const after = await exporter.scrape();

    expectWithin(1, increase(before, after, faults('process'), { ...names, pid: workload.pid }), PAGES);
    const container = { ...names, container_id: containerId('app').slice(0, 12) };
    expectWithin(1, increase(before, after, faults('container'), container), PAGES);
    expect(after.value('hwc_pod_info', { pod, pod_uid: podUid(pod), qos_class: 'Guaranteed' })).toBe(1);
    expect(after.value('hwc_exporter_kubernetes_up')).toBe(1);
    const { body } = await host.get(`${exporter.url}/metrics`);
    const scrape = `${temporaryTree({ scrape: body })}/scrape`;
    expect(await run(['sh', '-c', 'promtool check metrics < "$0"', scrape])).toMatchObject({ status: 0 });
    expect(await exporter.stop()).toMatchObject({ status: 0 });
  });

  test("a group's total survives restarts of its members", async () => {
    const name = uniquePod().slice(0, 15);
    const config = `${temporaryTree({ 'c.yaml': `group.rules: [{ name: service, comm: ^${name}$ }]` })}/c.yaml`;
    const flags = ['--config.file', config, '--scope', 'process,group', '--retention', '0s'];
    const exporter = await serve(subject, [...flags, '--process.match', WORKLOAD_NAME]);
    const scrapes = [];
    for (let start = 0; start < 3; start++) {
      const workload = await startWorkload();
      await workload.rename(name);
      scrapes.push(
        await exporter.scrapeUntil((metrics) => metrics.has(faults('process'), { pid: workload.pid })),
      );
      await workload.touch(10 * PAGES);
      await workload.exit();
      scrapes.push(await exporter.scrape(), await exporter.scrape());
    }
    expectWithin(1, increase(scrapes[0], scrapes.at(-1), faults('group'), { group: 'service' }), 30 * PAGES);
    expectNoCounterFell(scrapes);
  });
});

test('the bpf engine gives a pod that came and went between two reads its totals, and its processes their group', async () => {
  const pod = uniquePod();
  const cgroups = await createCgroups(host);
  const exporter = await serve({ machine: host, engine: 'bpf' }, ['--interval', '1h', '--group.max', '1000']);
  await exporter.scrapeUntil((metrics) => metrics.has('hwc_host_cpu_usage_cores'));
  const workload = await startWorkload();
  await workload.rename(pod);
  await cgroups.create(podCgroup(pod, 'step'));
  await cgroups.adopt(podCgroup(pod, 'step'), workload.pid);
  await workload.touch(10 * PAGES);
  await workload.exit();
  await cgroups.remove(podCgroup(pod, 'step'), podCgroup(pod));
  const after = await exporter.scrape();
  expectWithin(1, after.value(faults('pod'), { pod_uid: podUid(pod) }), 10 * PAGES);
  expectWithin(1, after.value(faults('container'), { pod_uid: podUid(pod) }), 10 * PAGES);
  expectWithin(1, after.value(faults('group'), { group: pod.slice(0, 15) }), 10 * PAGES);
});
