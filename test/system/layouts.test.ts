// Workloads whose cgroups systemd does not lay out: system containers, and Slurm jobs in the trees of cgroup v1.
import { dirname } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { containerId } from '../support/api-server.js';
import { runCli } from '../support/exporter.js';
import { host, shell } from '../support/machine.js';
import { startWorkload } from '../support/workload.js';
import { createCgroups } from './support/cgroups.js';
import { expectWithin, increase } from './support/counts.js';
import { ENGINES, serve } from './support/subject.js';

const PAGES = 20_000;
const faults = (scope: string) => `hwc_${scope}_page_faults_total`;

test.for(ENGINES)(
  'on the %s engine, a system container has one series with all that runs in it',
  async (engine) => {
    const docker = `lxc/7100/ns/system.slice/docker-${containerId('inner')}.scope`;
    const leaves = {
      '/lxc.payload.shop': ['lxc.payload.shop/init.scope', 'lxc.payload.shop/lxc.payload.nested/init.scope'],
      '/lxc/7100': ['lxc/7100/ns/system.slice/web.service', docker],
      '/machine.slice/systemd-nspawn@db.service': [
        'machine.slice/systemd-nspawn@db.service/payload/init.scope',
      ],
    };
    const all = [...Object.values(leaves).flat(), 'lxc.monitor.shop', 'lxc.monitor/7100'];
    const cgroups = await createCgroups(host, all);
    const workloads = [];
    for (const leaf of all) {
      workloads.push(await startWorkload());
      await cgroups.adopt(leaf, workloads.at(-1).pid);
    }
    const root = dirname(cgroups.directory('any'));
    const exporter = await serve({ machine: host, engine }, [
      '--scope',
      'cgroup,container',
      '--path.cgroupfs',
      root,
    ]);

    const before = await exporter.scrape();
    for (const workload of workloads) await workload.touch(PAGES);
    const after = await exporter.scrape();
    expect(
      after
        .samples(faults('cgroup'))
        .map(({ labels }) => labels.cgroup)
        .sort(),
    ).toEqual(Object.keys(leaves));
    for (const [cgroup, { length }] of Object.entries(leaves))
      expectWithin(1, increase(before, after, faults('cgroup'), { cgroup }), length * PAGES, cgroup);
    const inner = { container_id: containerId('inner').slice(0, 12) };
    expectWithin(1, increase(before, after, faults('container'), inner), PAGES);
  },
);

describe('a Slurm job that starts after the exporter, in the cpuacct tree of a hybrid host,', () => {
  /** systemd has a unit in the unified tree. `startJob` gives a process of that unit that is in the job. */
  async function hybridHost(context) {
    const mounts = (await shell(host, 'cat /proc/mounts')).split('\n').map((line) => line.split(' '));
    const [, tree] =
      mounts.find(([, , type, options]) => type === 'cgroup' && options.split(',').includes('cpuacct')) ?? [];
    if (!tree) context.skip('this host has no cpuacct tree of cgroup v1');
    const cgroups = await createCgroups(host, ['slurmd.service']);
    const parent = tree + dirname(cgroups.path('any'));
    await shell(host, 'mkdir "$1"', parent);
    onTestFinished(async () => {
      await shell(host, 'find "$1" -depth -type d -exec rmdir {} +', parent);
    });
    async function startJob() {
      const workload = await startWorkload();
      await cgroups.adopt('slurmd.service', workload.pid);
      const step = `${parent}/slurm/uid_1000/job_4242/step_0`;
      await shell(host, 'mkdir -p "$1"; echo $2 > "$1/cgroup.procs"', step, workload.pid);
      return workload;
    }
    return { tree, startJob };
  }

  async function expectCounted(exporter, job) {
    const before = await exporter.scrapeUntil((metrics) => metrics.has(faults('job'), { job_id: 4242 }));
    await job.touch(PAGES);
    expectWithin(1, increase(before, await exporter.scrape(), faults('job'), { job_id: 4242 }), PAGES);
  }

  test('has its series when no other scope counts cgroups', async (context) => {
    const { startJob } = await hybridHost(context);
    const exporter = await serve({ machine: host, engine: 'bpf' }, ['--scope', 'host,user,job']);
    await expectCounted(exporter, await startJob());
  });

  test.for(ENGINES)(
    'is otherwise named by the %s engine and by doctor, with a remedy that works',
    async (engine, context) => {
      const { tree, startJob } = await hybridHost(context);
      const scopes = ['--scope', 'cgroup,job'];
      const exporter = await serve({ machine: host, engine }, [...scopes, '--interval', '200ms']);
      const job = await startJob();
      const warning = /level=warn msg="the job scope misses some cgroups" cause=".*job_4242.*" remedy="(.*)"/;
      await expect.poll(exporter.log, { timeout: 120_000 }).toMatch(warning);
      const [, remedy] = warning.exec(exporter.log());
      const { gaps } = JSON.parse((await runCli(['doctor', '--json', '--engine', engine, ...scopes])).stdout);
      expect(gaps).toContainEqual(expect.objectContaining({ remedy }));

      const flags = remedy.match(/--\S+ [^\s,]+/g).flatMap((flag) => flag.split(' '));
      expect(flags).toContain(tree);
      await expectCounted(await serve({ machine: host, engine }, [...scopes, ...flags]), job);
    },
  );
});
