import { encodingOf } from '../../events/encodings.js';
import type { EventAttributes } from '../../events/event.js';
import { EVENT_TYPE } from '../../events/generic.js';

export const ATTR_BYTES = 136;
export const PERF_FLAG_PID_CGROUP = 4;

/** Where each field of `perf_event_attr` starts, under the kernel's name. */
export const ATTR_OFFSETS = {
  type: 0,
  size: 4,
  config: 8,
  sample_type: 24,
  read_format: 32,
  flags: 40,
  bp_type: 52,
  config1: 56,
  config2: 64,
  config3: 128,
} as const;

// PERF_FORMAT_TOTAL_TIME_ENABLED | PERF_FORMAT_TOTAL_TIME_RUNNING | PERF_FORMAT_GROUP
const READ_FORMAT = 0b1011n;

/** Which of a task's future offspring its counters follow. */
export type Inheritance = 'none' | 'threads' | 'children';

export interface OpenOptions {
  readonly inherit?: Inheritance;
  readonly enableOnExec?: boolean;
}

/** The first bit of each flag that is ever set, under the kernel's name. */
export const FLAG_BITS = {
  disabled: 0,
  inherit: 1,
  pinned: 2,
  exclusive: 3,
  exclude_user: 4,
  exclude_kernel: 5,
  exclude_hv: 6,
  exclude_idle: 7,
  enable_on_exec: 12,
  precise_ip: 15,
  exclude_host: 19,
  exclude_guest: 20,
  inherit_thread: 35,
} as const;

type FlagName = keyof typeof FLAG_BITS;

function flagsOf(event: EventAttributes, leader: boolean, options: OpenOptions): bigint {
  const inherit = options.inherit ?? 'none';
  const values: readonly (readonly [name: FlagName, value: boolean | number])[] = [
    // The leader waits to be enabled, so that all members start at the same instant.
    ['disabled', leader],
    ['inherit', inherit !== 'none'],
    ['pinned', leader && event.pinned],
    ['exclusive', leader && event.exclusive],
    ['exclude_user', event.excludeUser],
    ['exclude_kernel', event.excludeKernel],
    ['exclude_hv', event.excludeHypervisor],
    ['exclude_idle', event.excludeIdle],
    ['enable_on_exec', leader && options.enableOnExec === true],
    ['precise_ip', event.preciseIp],
    ['exclude_host', event.excludeHost],
    ['exclude_guest', event.excludeGuest],
    ['inherit_thread', inherit === 'threads'],
  ];
  return values.reduce((flags, [name, value]) => flags | (BigInt(value) << BigInt(FLAG_BITS[name])), 0n);
}

/** A group's events as consecutive little-endian `perf_event_attr` records. */
export function encodeGroup(events: readonly EventAttributes[], options: OpenOptions = {}): Uint8Array {
  const bytes = new Uint8Array(events.length * ATTR_BYTES);
  events.forEach((event, index) => {
    const record = new DataView(bytes.buffer, index * ATTR_BYTES, ATTR_BYTES);
    record.setUint32(ATTR_OFFSETS.type, event.type, true);
    record.setUint32(ATTR_OFFSETS.size, ATTR_BYTES, true);
    record.setBigUint64(ATTR_OFFSETS.config, event.config, true);
    record.setBigUint64(ATTR_OFFSETS.read_format, READ_FORMAT, true);
    record.setBigUint64(ATTR_OFFSETS.flags, flagsOf(event, index === 0, options), true);
    record.setUint32(ATTR_OFFSETS.bp_type, event.breakpointType ?? 0, true);
    record.setBigUint64(ATTR_OFFSETS.config1, event.config1, true);
    record.setBigUint64(ATTR_OFFSETS.config2, event.config2, true);
    record.setBigUint64(ATTR_OFFSETS.config3, event.config3, true);
  });
  return bytes;
}

/** The reverse, for a stored record of at least the first version's 64 bytes. */
export function decodeAttr(bytes: Uint8Array): EventAttributes {
  const record = Buffer.concat([bytes], ATTR_BYTES);
  const flags = record.readUInt32LE(ATTR_OFFSETS.flags);
  const has = (name: FlagName): boolean => ((flags >> FLAG_BITS[name]) & 1) === 1;
  return {
    type: record.readUInt32LE(ATTR_OFFSETS.type),
    config: record.readBigUInt64LE(ATTR_OFFSETS.config),
    config1: record.readBigUInt64LE(ATTR_OFFSETS.config1),
    config2: record.readBigUInt64LE(ATTR_OFFSETS.config2),
    config3: record.readBigUInt64LE(ATTR_OFFSETS.config3),
    pinned: has('pinned'),
    exclusive: has('exclusive'),
    excludeUser: has('exclude_user'),
    excludeKernel: has('exclude_kernel'),
    excludeHypervisor: has('exclude_hv'),
    excludeIdle: has('exclude_idle'),
    preciseIp: (flags >> FLAG_BITS.precise_ip) & 3,
    excludeHost: has('exclude_host'),
    excludeGuest: has('exclude_guest'),
  };
}

/** PERF_COUNT_SW_DUMMY counts nothing, and needs no more rights than its target does. */
export const DUMMY_EVENT: EventAttributes = {
  ...encodingOf('software', 'software', EVENT_TYPE.software, { config: 9n }).attributes,
  excludeKernel: true,
  excludeHypervisor: true,
};
