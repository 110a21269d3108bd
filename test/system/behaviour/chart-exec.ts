import { readFileSync } from 'node:fs';
import { expect, test, vi } from 'vitest';
import { readCommandLine } from '../../../src/host/tasks.js';
import { collect, start } from '../../support/machine.js';
import { temporaryTree } from '../../support/tree.js';
import { type Cluster, PATIENCE } from '../cluster/cluster.js';
import { cgroupOf, idOf } from '../cluster/pods.js';
import type { Release } from '../cluster/release.js';
import { openTerminal } from '../support/tmux.js';

export function testExec(cluster: Cluster, release: Release) {
  const topCommand = (execFlags: string[], flags: string) =>
    release.execCommand(execFlags, ['hwc-exporter', 'top', ...flags.split(' ')]);

  /** Gives a function that lists the flags of each top in the exporter's container. */
  async function watchTops() {
    const pod = await release.readyPod();
    const cgroup = `${cluster.cgroupsIn('unified')}/${cgroupOf(pod)}/${idOf(pod.status.containerStatuses[0])}`;
    return () =>
      readFileSync(`${cgroup}/cgroup.procs`, 'utf8')
        .split('\n')
        .flatMap((pid) => /(?<=hwc-exporter top ).*/.exec(readCommandLine('/proc', Number(pid)) ?? '') ?? []);
  }

  async function startBatch(execFlags: string[], flags: string) {
    const kubectl = await start(topCommand(execFlags, flags), { machine: cluster.machine });
    const [output, errors] = [collect(kubectl.stdout), collect(kubectl.stderr)];
    await vi.waitUntil(() => output() || errors().includes('command terminated'), PATIENCE);
    return { kubectl, output, errors };
  }

  async function startLive(flags: string) {
    const terminal = await openTerminal(temporaryTree());
    await terminal.enter(
      `exec ${cluster.inNetwork(['env', 'TERM=xterm', ...topCommand(['-it'], flags)]).join(' ')}`,
    );
    await terminal.waitFor(/\d+ shown/);
    return terminal;
  }

  test('doctor runs in the pod, which has two capabilities and a seccomp filter', async () => {
    expect(await release.exec('cat', '/proc/1/status')).toMatch(/CapEff:\t0+c000000000\n.*Seccomp:\t2/s);
    const report = await release.exec(
      'hwc-exporter',
      'doctor',
      '--json',
      '--config.file=/etc/hwc-exporter/config.yaml',
    );
    expect(JSON.parse(report).engine.name).toBe('bpf');
  });

  test('top refuses to take the last of the memory, and ends with a kubectl exec -i', async () => {
    const tops = await watchTops();
    const started = [];
    for (;;) {
      const top = await startBatch(['-i'], '-i -d 1 --format json');
      if (!top.output()) {
        expect(top.errors()).toMatch(/MiB of this container's memory.*resources\.limits\.memory/);
        break;
      }
      started.push(top);
    }
    expect(started.length).toBeGreaterThan(2);
    for (const { output } of started) await vi.waitUntil(() => output().includes('"iteration":1'), PATIENCE);
    expect(tops()).toHaveLength(started.length);
    for (const { kubectl } of started) kubectl.kill('SIGKILL');
    await expect.poll(tops, PATIENCE).toEqual([]);
    expect((await release.readyPod()).status.containerStatuses[0].restartCount).toBe(0);
  });

  test('top ends when its terminal is closed or its output is not taken, and stays while it is watched', async () => {
    const tops = await watchTops();
    const watched = await startLive('-d 1');
    const closed = await startLive('-d 2');
    // It must fill the runtime's buffers before it can tell.
    const { kubectl } = await startBatch([], '-H -i -d 0.05 --format json');
    expect(tops()).toHaveLength(3);

    await closed.tmux('respawn-pane', '-k', 'cat');
    kubectl.kill('SIGKILL');
    await expect.poll(tops, PATIENCE).toEqual(['-d 1']);
    await watched.press('q');
    await expect.poll(tops, PATIENCE).toEqual([]);
  });
}
