import { describe, expect, test } from 'vitest';
import { reducePod } from '../../src/workloads/kubernetes/reduce-pod.js';
import { containerId, podCgroup, podObject } from '../support/api-server.js';
import { registries } from './registries.js';

// These only say that pods are watched. The tests fill the directory themselves.
const WATCHED = { 'kubernetes.api-server': 'https://127.0.0.1:1', 'kubernetes.node-name': 'node-1' };

async function node(flags) {
  const made = await registries({ ...WATCHED, ...flags });
  return {
    ...made,
    report: (name: string, more = {}) => made.pods.put(reducePod(podObject(name, more), [])),
  };
}

describe('a pod that the watch has not told of', () => {
  test('gives its namespace and workload all its counts once it does, even after the cgroup has gone', async () => {
    const { read, cgroup, again, report } = await node({ scope: 'namespace,workload' });
    const [gone, running] = [cgroup(podCgroup('gone'), 1000), cgroup(podCgroup('running'), 1, false)];
    await read();
    const unnamed = await read({ cgroups: [gone, running] });
    expect([unnamed.totals, unnamed.usage]).toEqual([{ '[other]': '0' }, { '[other]': 1.001 }]);
    await read({ cgroups: [again(running, 2)], seconds: 50 });
    report('gone', { namespace: 'batch' });
    report('running');
    const named = await read({ cgroups: [again(running, 4)] });
    expect(named.totals).toEqual({ '[other]': '0', batch: '1000', shop: '7' });
    expect(named.ms('workload', { workload: 'gone' })).toBe(1000);
    expect(named.usage).toEqual({ '[other]': 0, batch: 0, shop: 0.004 });
    expect((await read({ seconds: 60 })).totals).toEqual(named.totals);
  });

  test('is in [other] after a minute, and from then on at once', async () => {
    const { read, cgroup, again } = await node({ scope: 'namespace' });
    const running = cgroup(podCgroup('running'), 1, false);
    await read({ cgroups: [cgroup(podCgroup('gone'), 2), running] });
    expect((await read({ seconds: 59 })).totals).toEqual({ '[other]': '0' });
    expect((await read()).totals).toEqual({ '[other]': '3' });
    expect((await read({ cgroups: [again(running, 4)] })).totals).toEqual({ '[other]': '7' });
  });

  test('is in [other] after a reload', async () => {
    const { read, cgroup, reload } = await node({ scope: 'namespace' });
    await read({ cgroups: [cgroup(podCgroup('gone'), 2)] });
    await reload();
    expect((await read()).totals).toEqual({ '[other]': '2' });
  });

  test('shows nowhere if its namespace turns out to be filtered out', async () => {
    const { read, cgroup, report } = await node({ scope: 'namespace', 'namespace.include': 'shop' });
    const cgroups = ['keys', 'web', 'never'].map((name, at) => cgroup(podCgroup(name), 2 ** at));
    expect((await read({ cgroups })).totals).toEqual({});
    report('keys', { namespace: 'vault' });
    report('web');
    expect((await read({ seconds: 60 })).totals).toEqual({ shop: '2' });
  });
});

describe('a container that its pod does not name', () => {
  const names = ({ labels }) =>
    labels('container').map(({ container, container_id }) => container ?? container_id);

  test('gets its first counts with its name, while the sandbox never has a series', async () => {
    const { read, cgroup, again, report } = await node({ scope: 'container' });
    report('web');
    const [sandbox, app] = [
      cgroup(podCgroup('web', 'sandbox'), 40, false),
      cgroup(podCgroup('web', 'app'), 900),
    ];
    expect(names(await read({ cgroups: [sandbox, app] }))).toEqual([]);
    report('web', { containers: ['app'] });
    expect((await read()).ms('container', { container: 'app' })).toBe(900);
    await read({ seconds: 61 });
    expect(names(await read({ cgroups: [again(sandbox, 1, true)] }))).toEqual(['app']);
  });

  test('goes under its id after a minute if it really works', async () => {
    const { read, cgroup, report } = await node({ scope: 'container' });
    report('web');
    await read({ cgroups: [cgroup(podCgroup('web', 'app'), 500, false)] });
    const view = await read({ seconds: 60 });
    expect([names(view), view.ms('container', { pod: 'web' })]).toEqual([
      [containerId('app').slice(0, 12)],
      500,
    ]);
  });
});

describe('with --scrape-interval', () => {
  test('a new namespace stays at zero for longer than that, also across a reload, and its pod does not', async () => {
    const { read, cgroup, report, reload, counterOf } = await node({
      scope: 'namespace,pod',
      'scrape-interval': '30s',
    });
    await read();
    report('job');
    const first = await read({ cgroups: [cgroup(podCgroup('job'), 1000)] });
    expect([first.totals, first.usage, first.ms('pod', { pod: 'job' })]).toEqual([
      { shop: '0' },
      { shop: 1 },
      1000,
    ]);
    expect(first.table.totals[counterOf('page-faults')]).toBeNaN();
    expect([...first.table.heldAtZero].map(({ labels }) => labels)).toEqual([{ namespace: 'shop' }]);
    await reload();
    const cgroups = [cgroup(podCgroup('job'), 0, false)];
    expect((await read({ cgroups, seconds: 35 })).totals).toEqual({ shop: '0' });
    expect((await read()).totals).toEqual({ shop: '1000' });
    expect((await read({ cgroups: [cgroup(podCgroup('job'), 5)] })).totals).toEqual({ shop: '1005' });
  });

  test('one that ends sooner shows its final totals', async () => {
    const { read, cgroup, report } = await node({ scope: 'namespace', 'scrape-interval': '1h' });
    await read();
    report('job');
    await read({ cgroups: [cgroup(podCgroup('job'), 1000)] });
    expect((await read({ seconds: 121 })).totals).toEqual({ shop: '1000†' });
  });
});
