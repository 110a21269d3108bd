import { expect, test } from 'vitest';
import { addEstimate, markIncomplete } from '../../src/engine/counting/counts.js';
import { reducePod } from '../../src/workloads/kubernetes/reduce-pod.js';
import { podCgroup, podObject } from '../support/api-server.js';
import { registries } from './registries.js';

test("a namespace's quota is the sum of what its pods have at each read", async () => {
  const { read, cgroup, again, pods, counterOf, reload } = await registries({
    'kubernetes.api-server': 'https://127.0.0.1:1',
    'kubernetes.node-name': 'node-1',
    'scrape-interval': '15s',
    scope: 'namespace',
  });
  const targets = ['a', 'b'].map((name) => cgroup(podCgroup(name), 1, false));
  /** Gives the cores of each series that has a sample. */
  async function readWith(...cores: number[]) {
    const counter = counterOf('cpu-quota');
    for (const [at, target] of targets.entries()) {
      again(target, 1);
      if (Number.isNaN(cores[at])) markIncomplete(target.delta, counter);
      else addEstimate(target.delta, counter, cores[at] * 1e6);
    }
    const { table } = await read({ cgroups: targets });
    const width = table.totals.length / table.series.length;
    const all = table.series.map(({ labels }, row) => [
      labels.namespace,
      table.totals[row * width + counter] / 1e6,
    ]);
    return Object.fromEntries(all.filter(([, value]) => !Number.isNaN(value)));
  }
  await read();
  // The pods wait for their names, and then their series' counters are held at zero.
  expect(await readWith(0.5, 2)).toEqual({});
  for (const name of ['a', 'b']) pods.put(reducePod(podObject(name), []));
  expect(await readWith(0.5, 2)).toEqual({ shop: 2.5 });
  expect(await readWith(0.5, 1)).toEqual({ shop: 1.5 });
  await reload();
  expect(await readWith(0.5, 0)).toEqual({ shop: 0.5 });
  expect(await readWith(0.5, Number.NaN)).toEqual({});
  expect(await readWith(0, 0)).toEqual({});
});
