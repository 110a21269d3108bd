import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { ALERTS } from '../../dashboards/deployed.js';
import type { Machine } from '../../support/machine.js';
import { temporaryTree } from '../../support/tree.js';
import { prometheusWith } from '../dashboards/backfill.js';
import { startDrawing } from '../dashboards/drawing.js';
import { openDashboard } from '../dashboards/grafana.js';
import { NEIGHBOUR, recordNode, TARGET, THROTTLED, VICTIM } from '../dashboards/model-recording.js';
import { expectWithin, increase } from '../support/counts.js';

/** Makes a longer recording, and writes the pictures of docs/dashboards.md. */
const WRITES_PICTURES = Boolean(process.env.HWC_DASHBOARD_PICTURES);
const [SCRAPES, SCRAPES_IN_RATE] = WRITES_PICTURES ? [100, 12] : [6, 3];

const VIEWS = {
  fleet: { variables: {}, pictured: ['Summary', 'Namespaces', 'Where the time of workloads goes'] },
  node: { variables: { node: TARGET.node }, pictured: ['Summary', 'Sockets', 'Contention'] },
  workload: {
    variables: { namespace: 'shop', workload: 'checkout' },
    pictured: ['Summary', 'Where the time goes', 'CPU limits'],
  },
};

const STATES = ['Running', 'Waiting', 'Throttled', 'I/O', 'Memory', 'Kernel'];

/** These show faults, settings and a past that the recording lacks. */
const MAY_BE_EMPTY = ['Nodes with no PMU, and why', 'Multiplexing', 'Skipped targets', 'OTLP exports'];
const isRecorded = (query: string) => !/offset|== 0|coverage|skipped|otlp/.test(query);

/** For a guest of two sockets, whose model PMU has every screen and counters to spare. */
export function testDashboards(machine: Machine) {
  test('the dashboards draw every panel, and show who waits behind whom and who is throttled', async () => {
    const scrapes = await recordNode(machine, SCRAPES);
    const [first, last] = [scrapes.at(-SCRAPES_IN_RATE), scrapes.at(-1)];
    const endSeconds = last.seconds + 0.01;
    const rateSeconds = Math.ceil(endSeconds - first.seconds);
    const rangeSeconds = Math.floor(endSeconds - scrapes[SCRAPES_IN_RATE - 1].seconds);
    const { api } = await prometheusWith(scrapes, temporaryTree({}), { version: 3 });
    const draw = await startDrawing();

    const shown = {};
    for (const [name, { variables, pictured }] of Object.entries(VIEWS)) {
      const dashboard = openDashboard(api, name, { variables, endSeconds, rangeSeconds, rateSeconds });
      await dashboard.expectData(isRecorded);
      const { panels, empty } = await draw(dashboard);
      expect(
        Object.keys(empty).filter((title) => !MAY_BE_EMPTY.includes(title)),
        name,
      ).toEqual([]);
      shown[name] = panels;
      if (WRITES_PICTURES) {
        const path = fileURLToPath(new URL(`../../../docs/dashboard-${name}.png`, import.meta.url));
        await (await draw(dashboard, pictured)).page.screenshot({ path });
      }
    }

    const { fleet, node, workload } = shown;
    const counted = (event: string) =>
      increase(first.metrics, last.metrics, `hwc_workload_${event}_total`, { workload: 'checkout' });
    const checkout = fleet['Busiest workloads'].rows.find((row) => row.workload === 'checkout');
    expectWithin(5, Number(checkout.IPC), counted('instructions') / counted('cycles'), 'the IPC');
    expect(checkout).toMatchObject({
      kind: 'Deployment',
      'Cache miss ratio': expect.stringMatching(/^[\d.]+%$/),
    });
    expect(node['Clock rate'].text).toMatch(/^[\d.]+ GHz$/);
    expect(node['IPC by socket'].legend).toEqual(['socket 0', 'socket 1']);
    expect(node['Suspects: pods by cache misses'].rows[0].pod).toBe(NEIGHBOUR.name);

    for (const panels of [fleet, node, workload]) {
      const worst = panels['Who waits behind whom'].rows.find(({ pod }) => pod === VICTIM.name);
      expect(worst).toMatchObject({ 'behind namespace': NEIGHBOUR.namespace, 'behind pod': NEIGHBOUR.name });
    }
    const throttled = node['Pods that wait'].rows.filter((row) => Number(row['CPUs throttled']) > 0);
    expect(throttled.map(({ pod }) => pod)).toEqual([THROTTLED.name]);

    // Each of these is one thread that never sleeps, so its states add up to one.
    for (const [{ name }, largest] of [
      [THROTTLED, 'Throttled'],
      [VICTIM, 'Waiting'],
    ] as const) {
      const row = workload['Threads by state and pod'].rows.find(({ pod }) => pod === name);
      const threads = STATES.reduce((sum, state) => sum + Number(row[state]), 0);
      expectWithin(15, threads, 1, `the threads of ${name}`);
      expect(Number(row[largest]), name).toBeGreaterThan(0.1);
    }
    expect(workload['Threads by state'].legend).toEqual(STATES);
    expect(node['Containers with a CPU limit'].rows).toMatchObject([
      { pod: THROTTLED.name, 'CPU limit': '0.20' },
    ]);

    const { expr } = ALERTS.find(({ alert }) => alert === 'HwcNoisyNeighbour');
    const { result } = await api('query', {
      query: expr.replaceAll('[5m]', `[${rateSeconds}s]`),
      time: endSeconds,
    });
    const alerting = result.map(({ metric }) => metric.pod);
    expect(alerting).toContain(VICTIM.name);
    expect(alerting).not.toContain(THROTTLED.name);
  });
}
