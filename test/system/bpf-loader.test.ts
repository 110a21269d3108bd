import { execFileSync } from 'node:child_process';
import { closeSync, openSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { constants } from 'node:os';
import { expect, onTestFinished, test } from 'vitest';
import { reportBytes } from '../../src/engine/bpf/cpu-report.js';
import { openBpfObject, uint32 } from '../../src/engine/bpf/loader.js';
import {
  CHARGE_HEADER_BYTES,
  encodeSettings,
  FIXED_WORDS,
  OWNER_BYTES,
} from '../../src/engine/bpf/records.js';
import { temporaryTree } from '../support/tree.js';
import { bpfHeldBy } from './support/bpf-maps.js';

const ENTRIES = 2000;
const CHARGE_BYTES = CHARGE_HEADER_BYTES + FIXED_WORDS * 8;
const ownerOf = (id: number) => new Uint8Array(Uint32Array.of(id, 0, 0, 0, 0, 0, 0, 0).buffer);

/** The accounting program, loaded and attached to nothing. */
function loadedObject() {
  const object = openBpfObject('account');
  onTestFinished(() => object.close());
  const settings = {
    untimedCounters: 0,
    timedCounters: 0,
    cgroupVersion: 0,
    taskEntries: 1,
    procfsDistance: 0,
    neighbours: 'none',
    readShare: 1,
  };
  object.setConstants(encodeSettings({ ...settings, detail: 'cgroup' }));
  for (const map of ['charges0', 'charges1']) object.resizeMap(map, ENTRIES, CHARGE_BYTES);
  object.resizeMap('cached_charges', 1, OWNER_BYTES + CHARGE_BYTES);
  object.resizeMap('cpu_reports', 1, reportBytes(FIXED_WORDS, 0));
  for (const map of ['charges0', 'charges1', 'waits0', 'waits1', 'task_states']) object.addReserve(map, 0, 0);
  // Some hosts forbid iterators.
  object.leaveOut('charge_ongoing');
  expect(object.load()).toBe(0);
  return object;
}

test('a drain takes every entry of a full map, even when the object is closed meanwhile', async () => {
  const object = loadedObject();
  for (let id = 0; id < ENTRIES; id++) object.update('charges0', ownerOf(id), new Uint8Array(CHARGE_BYTES));
  const draining = object.drain('charges0');
  object.close();
  const { keys, values } = await draining;
  const ids = new Uint32Array(keys.buffer).filter((_, word) => word % 8 === 0);
  expect([new Set(ids).size, values.length]).toEqual([ENTRIES, ENTRIES * CHARGE_BYTES]);
  expect(() => object.pop('cgroup_events')).toThrow('closed');
});

test('closing releases the maps at once, and leaves the detaching to another thread', async () => {
  const object = loadedObject();
  expect(object.attach('on_rename')).toBe(0);
  const held = () => ({
    maps: bpfHeldBy(process.pid, 'map').size,
    programs: bpfHeldBy(process.pid, 'prog').size,
  });
  // Each of libuv's threads is kept waiting for a writer.
  const fifo = `${temporaryTree()}/fifo`;
  execFileSync('mkfifo', [fifo]);
  const readers = Array.from({ length: Number(process.env.UV_THREADPOOL_SIZE ?? 4) }, () => open(fifo));
  object.close();
  const atOnce = held();
  const writer = openSync(fifo, 'w');
  for (const reader of await Promise.all(readers)) await reader.close();
  closeSync(writer);
  expect(atOnce).toEqual({ maps: 0, programs: 1 });
  await expect.poll(held, { timeout: 20_000 }).toEqual({ maps: 0, programs: 0 });
});

test('keys and values of the wrong size are refused', () => {
  const object = loadedObject();
  const results = [
    object.update('charges0', uint32(1), new Uint8Array(CHARGE_BYTES)),
    object.update('charges0', ownerOf(1), new Uint8Array(1)),
    object.lookup('charges0', uint32(1)),
    object.pop('charges0'),
  ];
  expect(results).toEqual(results.map(() => -constants.errno.EINVAL));
});

test('wrong arguments throw', () => {
  const object = loadedObject();
  const calls = [
    ['setConstants', 'text'],
    ['resizeMap', 'charges0', 0.5],
    ['addReserve', 'periods', 1, 1],
    ['attach', 'no_such_program'],
    ['valueSize', 7],
    ['update', 'charges0', [], []],
    ['drain', 'periods'],
    ['runOnCpus', 'flush', [0], 0],
  ];
  for (const [method, ...args] of calls) expect(() => object[method](...args), method).toThrow(/argument/);
  expect(() => openBpfObject('no-such-file')).toThrow();
});
