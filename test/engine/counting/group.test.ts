import { constants } from 'node:os';
import { expect, test } from 'vitest';
import { DUMMY_EVENT, decodeAttr, encodeGroup } from '../../../src/engine/counting/attr.js';
import {
  closeGroups,
  OWN_THREAD,
  openGroup,
  readGroups,
  readGroupsSync,
  tryOpen,
} from '../../../src/engine/counting/group.js';
import { eventsOf, FakeKernel } from './fake-kernel.js';

const { EINVAL, EIO } = constants.errno;

function bitsOf(attrs: Uint8Array, member = 0) {
  const flags = Buffer.from(attrs).readBigUInt64LE(member * 136 + 40);
  return [...Array(64).keys()].filter((bit) => (flags >> BigInt(bit)) & 1n);
}

const PLAIN = { ...DUMMY_EVENT, excludeKernel: false, excludeHypervisor: false, excludeGuest: false };

// The bits are those of `struct perf_event_attr` in linux/perf_event.h.
test.each([
  [{ pinned: true }, [2]],
  [{ exclusive: true }, [3]],
  [{ excludeUser: true }, [4]],
  [{ excludeKernel: true }, [5]],
  [{ excludeHypervisor: true }, [6]],
  [{ excludeIdle: true }, [7]],
  [{ preciseIp: 2 }, [16]],
  [{ excludeHost: true }, [19]],
  [{ excludeGuest: true }, [20]],
])('%o is encoded and decoded', (change, bits) => {
  const event = { ...PLAIN, ...change };
  expect(bitsOf(encodeGroup([event]))).toEqual([0, ...bits]);
  expect(decodeAttr(encodeGroup([event]))).toEqual(event);
});

test('a record has its size, read format and configs where the kernel expects them', () => {
  const event = { ...PLAIN, type: 4, config: 1n, config1: 2n, config2: 3n, config3: 5n };
  const record = Buffer.from(encodeGroup([PLAIN, event])).subarray(136);
  expect([0, 4].map((at) => record.readUInt32LE(at))).toEqual([4, 136]);
  expect([8, 32, 56, 64, 128].map((at) => record.readBigUInt64LE(at))).toEqual([1n, 11n, 2n, 3n, 5n]);
  expect(decodeAttr(record.subarray(0, 64))).toEqual({ ...event, config2: 0n, config3: 0n });
});

test('only the leader is disabled, pinned, exclusive or enabled on exec', () => {
  const event = { ...PLAIN, pinned: true, exclusive: true };
  const attrs = encodeGroup([event, event], { enableOnExec: true });
  expect([bitsOf(attrs, 0), bitsOf(attrs, 1)]).toEqual([[0, 2, 3, 12], []]);
});

test('the same events are opened with the options of each target', () => {
  const kernel = new FakeKernel();
  const events = [PLAIN];
  openGroup(kernel, events, OWN_THREAD);
  openGroup(kernel, events, { pid: 5, cpu: -1, inherit: 'children' });
  openGroup(kernel, events, { pid: 5, cpu: -1, inherit: 'threads' });
  openGroup(kernel, events, { pid: 5, cpu: -1, enableOnExec: true });
  openGroup(kernel, events, { pid: 7, cpu: 3, flags: 4 });
  const opened = [...kernel.groups.values()];
  expect(opened.map(({ pid, cpu, flags, attrs }) => [pid, cpu, flags, bitsOf(attrs)])).toEqual([
    [0, -1, 0, [0]],
    [5, -1, 0, [0, 1]],
    [5, -1, 0, [0, 1, 35]],
    [5, -1, 0, [0, 12]],
    [7, 3, 4, [0]],
  ]);
  expect(opened[4].attrs).toBe(opened[0].attrs);
});

test('a refusal gives its errno, and a trial leaves nothing open', () => {
  const kernel = new FakeKernel();
  kernel.refusals = [EINVAL, EINVAL];
  expect(openGroup(kernel, eventsOf(1), OWN_THREAD)).toBe(-EINVAL);
  expect(tryOpen(kernel, eventsOf(1), OWN_THREAD)).toBe(-EINVAL);
  expect(tryOpen(kernel, eventsOf(1), OWN_THREAD)).toBe(0);
  expect(kernel.groups.size).toBe(0);
});

function openGroups(...sizes: number[]) {
  const kernel = new FakeKernel();
  return { kernel, groups: sizes.map((size) => openGroup(kernel, eventsOf(size), OWN_THREAD)) };
}

test('each group gets its part of a batch, and one whose read fails keeps its counts', async () => {
  const { kernel, groups } = openGroups(2, 1, 3);
  const countAll = () => {
    for (const group of groups) kernel.count(group, 10, 5, ...[1, 2, 3].slice(0, group.counts.length));
  };
  countAll();
  readGroupsSync(kernel, groups);
  countAll();
  kernel.groups.get(groups[1].handle).errno = EIO;
  expect([...(await readGroups(kernel, groups)).failures]).toEqual([[groups[1], EIO]]);
  expect(groups.map(({ counts }) => counts)).toEqual([[2, 4], [1], [2, 4, 6]]);
  expect(groups[2].rawCount(1)).toEqual({ value: 4, enabled: 20, running: 10 });
  closeGroups(kernel, groups);
  expect(kernel.groups.size).toBe(0);
});

test('counts and times above 2^32 are kept apart from read to read', () => {
  const { kernel, groups } = openGroups(2);
  for (let read = 0; read < 3; read++) {
    kernel.count(groups[0], 2 ** 40 + 1, 2 ** 38 + 2, 2 ** 36 + 3, 2 ** 34 + 4);
    readGroupsSync(kernel, groups);
  }
  const [{ enabledNs, runningNs, counts }] = groups;
  expect([enabledNs, runningNs, ...counts].map((total) => total / 3)).toEqual([
    2 ** 40 + 1,
    2 ** 38 + 2,
    2 ** 36 + 3,
    2 ** 34 + 4,
  ]);
});

test("a count is taken though the target did not run, as a sleeping task's tracepoint can fire", () => {
  const { kernel, groups } = openGroups(1);
  kernel.count(groups[0], 0, 0, 3);
  readGroupsSync(kernel, groups);
  expect(groups[0].counts).toEqual([3]);
});

test('a group whose read gives fewer members has dissolved', () => {
  const { kernel, groups } = openGroups(2, 2, 2);
  expect(groups[0].dissolved).toBe(false);
  kernel.groups.get(groups[2].handle).words[0] = 1n;
  readGroupsSync(kernel, groups);
  expect(groups.map(({ dissolved }) => dissolved)).toEqual([false, false, true]);
});
