// What -vv shows of each call of perf_event_open, in the layout of perf 6.1.
import { ATTR_BYTES, ATTR_OFFSETS, FLAG_BITS } from '../../engine/counting/attr.js';
import type { Kernel } from '../../engine/kernel/kernel.js';

type Field = readonly [name: string, value: string];

const RULE = '-'.repeat(60);
const NAME_WIDTH = 32;
const READ_FORMATS = ['TOTAL_TIME_ENABLED', 'TOTAL_TIME_RUNNING', 'ID', 'GROUP'];
/** The addon adds this flag to every call. */
const PERF_FLAG_FD_CLOEXEC = 8;

const hex = (value: bigint | number): string => (value ? `0x${value.toString(16)}` : '0');

function fieldsOf(record: Buffer): Field[] {
  const word = (offset: number): bigint => record.readBigUInt64LE(offset);
  const [bits, readFormat] = [word(ATTR_OFFSETS.flags), word(ATTR_OFFSETS.read_format)];
  const flags = Object.entries(FLAG_BITS).map(
    ([name, bit]): Field => [name, String((bits >> BigInt(bit)) & (name === 'precise_ip' ? 3n : 1n))],
  );
  return [
    ['type', String(record.readUInt32LE(ATTR_OFFSETS.type))],
    ['size', String(record.readUInt32LE(ATTR_OFFSETS.size))],
    ['config', hex(word(ATTR_OFFSETS.config))],
    ['read_format', READ_FORMATS.filter((_, bit) => (readFormat >> BigInt(bit)) & 1n).join('|')],
    ...flags,
    ['bp_type', String(record.readUInt32LE(ATTR_OFFSETS.bp_type))],
    ['{ bp_addr, config1 }', hex(word(ATTR_OFFSETS.config1))],
    ['{ bp_len, config2 }', hex(word(ATTR_OFFSETS.config2))],
    ['config3', hex(word(ATTR_OFFSETS.config3))],
  ];
}

function describe(record: Uint8Array): string {
  const lines = fieldsOf(Buffer.from(record))
    .filter(([, value]) => value !== '0')
    .map(([name, value]) => `  ${name.padEnd(NAME_WIDTH)} ${value}`);
  return [RULE, 'perf_event_attr:', ...lines, RULE].join('\n');
}

/** The same kernel, which tells `write` what it opens. An event on several CPUs in a row is described once. */
export function withAttrDump(kernel: Kernel, write: (text: string) => void): Kernel {
  let previous = '';
  const openGroup: Kernel['openGroup'] = (attrs, pid, cpu, flags) => {
    const handle = kernel.openGroup(attrs, pid, cpu, flags);
    const descriptors = handle < 0 ? [] : kernel.groupDescriptors(handle);
    const call = (leader: number): string =>
      `sys_perf_event_open: pid ${pid}  cpu ${cpu}  group_fd ${leader}  flags ${hex(flags | PERF_FLAG_FD_CLOEXEC)}`;
    for (let member = 0; member * ATTR_BYTES < attrs.length; member++) {
      const text = describe(attrs.subarray(member * ATTR_BYTES, (member + 1) * ATTR_BYTES));
      if (text !== previous) write(text);
      previous = text;
      if (handle >= 0) write(`${call(member === 0 ? -1 : handle)} = ${descriptors[member]}`);
    }
    if (handle < 0) write(`${call(-1)}\nsys_perf_event_open failed, error ${handle}`);
    return handle;
  };
  return Object.assign(Object.create(kernel), { openGroup });
}
