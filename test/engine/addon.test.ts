import { readdirSync } from 'node:fs';
import { constants } from 'node:os';
import { expect, test } from 'vitest';
import { DUMMY_EVENT, encodeGroup } from '../../src/engine/counting/attr.js';
import { loadKernel } from '../../src/engine/kernel/kernel.js';
import { skipUnlessCounting } from '../support/rights.js';

const kernel = loadKernel();
const TASK_CLOCK = { ...DUMMY_EVENT, config: 1n };
const openDescriptors = () => readdirSync('/proc/self/fd').length;

test('one call reads many groups, each with its times and counts', async (context) => {
  skipUnlessCounting(context);
  const handles = Int32Array.from({ length: 300 }, () =>
    kernel.openGroup(encodeGroup([TASK_CLOCK, DUMMY_EVENT]), 0, -1, 0),
  );
  for (const handle of handles.subarray(1)) kernel.enableGroup(handle);
  kernel.runKnownLoop(100_000);
  const { words, errors } = await kernel.readGroups(handles);
  for (const handle of handles) kernel.closeGroup(handle);
  expect([...new Set(errors)]).toEqual([0]);
  expect([...words.subarray(0, 5)]).toEqual([2n, 0n, 0n, 0n, 0n]);
  const [members, enabled, running, clock, dummy] = words.subarray(-5);
  expect([members, running, dummy]).toEqual([2n, enabled, 0n]);
  expect(clock).toBeGreaterThan(0n);
});

test('a read says how long ago it was made', async (context) => {
  skipUnlessCounting(context);
  const beforeMs = performance.now();
  const { ageMs } = await kernel.readGroups(new Int32Array());
  expect(ageMs).toBeGreaterThan(0);
  expect(ageMs).toBeLessThanOrEqual(performance.now() - beforeMs);
});

test('a group closed during a read is read first, and no descriptor is left', async (context) => {
  skipUnlessCounting(context);
  const before = openDescriptors();
  const handle = kernel.openGroup(encodeGroup([TASK_CLOCK]), 0, -1, 0);
  const reading = kernel.readGroups(Int32Array.of(handle));
  kernel.closeGroup(handle);
  expect([...(await reading).errors]).toEqual([0]);
  expect(kernel.openGroup(encodeGroup([TASK_CLOCK, { ...TASK_CLOCK, config: 999n }]), 0, -1, 0)).toBe(
    -constants.errno.ENOENT,
  );
  expect(openDescriptors()).toBe(before);
});

test('a directory that cannot be listed gives its errno', () => {
  expect(kernel.listNumberedEntries('/proc/no-such-folder')).toBe(-constants.errno.ENOENT);
  expect([...kernel.listNumberedEntries('/proc')]).toContain(process.pid);
});

test.each([
  ['openGroup', []],
  ['openGroup', [new Uint8Array(5), 0, -1, 0]],
  ['openGroup', [new Float64Array(17), 0, -1, 0]],
  ['openGroup', [encodeGroup([TASK_CLOCK]), 0.5, -1, 0]],
  ['closeGroup', [1]],
  ['enableGroup', ['1']],
  ['disableGroup', [2 ** 40]],
  ['groupDescriptors', [Number.NaN]],
  ['readGroups', [[1]]],
  ['readGroups', [Int32Array.of(1)]],
  ['readGroupsSync', [null]],
  ['listNumberedEntries', ['/proc\0']],
  ['runKnownLoop', [0]],
  ['exitAtOnce', ['0']],
])('%s throws on wrong arguments (%#)', (name, args) => {
  expect(() => kernel[name](...args)).toThrow(/argument|no such counter group/);
});
