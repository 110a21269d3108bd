import { expect, test } from 'vitest';
import { startReceiver } from '../../support/otlp.js';
import { snapshotOf, tableOf } from '../../support/snapshots.js';
import { pusherTo } from './pushing.js';

const POD = { namespace: 'shop', pod: 'web-0', pod_uid: '0f3a' };
const POD_ATTRIBUTES = { 'k8s.namespace.name': 'shop', 'k8s.pod.name': 'web-0', 'k8s.pod.uid': '0f3a' };
const rows = (...labels) => labels.map((one) => ({ labels: one, totals: { 'page-faults': 1 } }));

async function pushed(settings, tables) {
  const receiver = await startReceiver();
  await pusherTo(receiver, settings).push(snapshotOf(tables));
  const of = (scope: string) =>
    receiver.points(`hwc.${scope}.page_faults`).map(({ resource, attributes }) => [resource, attributes]);
  return { receiver, of };
}

test("a pod's identity can be its resource, and what is no pod keeps the exporter's", async () => {
  const own = { 'host.name': 'node-1', 'k8s.pod.name': 'hwc-1', 'k8s.container.name': 'exporter' };
  const { receiver, of } = await pushed({ podAttributes: 'resource', resource: own }, [
    tableOf('pod', rows(POD, { pod_uid: '77b1' })),
    tableOf('container', rows({ ...POD, container: 'app', container_id: 'c1' }, { container_id: 'c2' })),
    tableOf('namespace', rows({ namespace: 'shop' })),
  ]);
  const node = { 'host.name': 'node-1' };
  expect(of('pod')).toEqual([
    [{ ...node, ...POD_ATTRIBUTES }, {}],
    [{ ...node, 'k8s.pod.uid': '77b1' }, {}],
  ]);
  expect(of('container')).toEqual([
    [{ ...node, ...POD_ATTRIBUTES, 'k8s.container.name': 'app', 'container.id': 'c1' }, {}],
    [own, { 'container.id': 'c2' }],
  ]);
  expect(of('namespace')).toEqual([[own, { 'k8s.namespace.name': 'shop' }]]);
  expect(receiver.batches).toHaveLength(1);
});

test('many resources share a batch, and count towards its size', async () => {
  const pods = Array.from({ length: 2000 }, (_, uid) => ({ ...POD, pod_uid: `${uid}` }));
  const settings = { podAttributes: 'resource', resource: { note: 'x'.repeat(500) } };
  const { receiver, of } = await pushed(settings, [tableOf('pod', rows(...pods))]);
  expect(new Set(of('pod').map(([resource]) => resource['k8s.pod.uid'])).size).toBe(2000);
  expect(receiver.batches.length).toBeLessThan(10);
  expect(Math.max(...receiver.batches.map(({ bytes }) => bytes))).toBeLessThan(600_000);
});

test("attributes can keep Prometheus' names", async () => {
  const process = { pid: '42', comm: 'sh' };
  const tables = [tableOf('pod', rows(POD)), tableOf('process', rows(process))];
  const { of } = await pushed({ attributeNames: 'prometheus', resource: {} }, tables);
  expect([...of('pod'), ...of('process')]).toEqual([
    [{}, POD],
    [{}, process],
  ]);
});
