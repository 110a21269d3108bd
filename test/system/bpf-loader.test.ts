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
