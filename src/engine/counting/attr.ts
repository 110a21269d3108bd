import { encodingOf } from '../../events/encodings.js';
import type { EventAttributes } from '../../events/event.js';
import { EVENT_TYPE } from '../../events/generic.js';

export const ATTR_BYTES = 136;
export const PERF_FLAG_PID_CGROUP = 4;

// PERF_FORMAT_TOTAL_TIME_ENABLED | PERF_FORMAT_TOTAL_TIME_RUNNING | PERF_FORMAT_GROUP
const READ_FORMAT = 0b1011n;

/** Which of a task's future offspring its counters follow. */
export type Inheritance = 'none' | 'threads' | 'children';

export interface OpenOptions {
  readonly inherit?: Inheritance;
  readonly enableOnExec?: boolean;
}

function flagsOf(event: EventAttributes, leader: boolean, options: OpenOptions): bigint {
  const inherit = options.inherit ?? 'none';
  const bits: readonly (readonly [bit: number, value: boolean | number])[] = [
    // The leader waits to be enabled, so that all members start at the same instant.
    [0, leader],
    [1, inherit !== 'none'],
    [2, leader && event.pinned],
    [3, leader && event.exclusive],
    [4, event.excludeUser],
    [5, event.excludeKernel],
    [6, event.excludeHypervisor],
    [7, event.excludeIdle],
    [12, leader && options.enableOnExec === true],
    [15, event.preciseIp],
    [19, event.excludeHost],
    [20, event.excludeGuest],
    [35, inherit === 'threads'],
  ];
  return bits.reduce((flags, [bit, value]) => flags | (BigInt(value) << BigInt(bit)), 0n);
}

/** A group's events as consecutive little-endian `perf_event_attr` records. */
export function encodeGroup(events: readonly EventAttributes[], options: OpenOptions = {}): Uint8Array {
  const bytes = new Uint8Array(events.length * ATTR_BYTES);
  events.forEach((event, index) => {
    const record = new DataView(bytes.buffer, index * ATTR_BYTES, ATTR_BYTES);
    record.setUint32(0, event.type, true);
    record.setUint32(4, ATTR_BYTES, true);
    record.setBigUint64(8, event.config, true);
    record.setBigUint64(32, READ_FORMAT, true);
    record.setBigUint64(40, flagsOf(event, index === 0, options), true);
    record.setBigUint64(56, event.config1, true);
    record.setBigUint64(64, event.config2, true);
    record.setBigUint64(128, event.config3, true);
  });
  return bytes;
}

/** The reverse, for a stored record of at least the first version's 64 bytes. */
export function decodeAttr(bytes: Uint8Array): EventAttributes {
  const record = Buffer.concat([bytes], ATTR_BYTES);
  const flags = record.readUInt32LE(40);
  const has = (bit: number): boolean => ((flags >> bit) & 1) === 1;
  return {
    type: record.readUInt32LE(0),
    config: record.readBigUInt64LE(8),
    config1: record.readBigUInt64LE(56),
    config2: record.readBigUInt64LE(64),
    config3: record.readBigUInt64LE(128),
    pinned: has(2),
    exclusive: has(3),
    excludeUser: has(4),
    excludeKernel: has(5),
    excludeHypervisor: has(6),
    excludeIdle: has(7),
    preciseIp: (flags >> 15) & 3,
    excludeHost: has(19),
    excludeGuest: has(20),
  };
}

/** PERF_COUNT_SW_DUMMY counts nothing, and needs no more rights than its target does. */
export const DUMMY_EVENT: EventAttributes = {
  ...encodingOf('software', 'software', EVENT_TYPE.software, { config: 9n }).attributes,
  excludeKernel: true,
  excludeHypervisor: true,
};
