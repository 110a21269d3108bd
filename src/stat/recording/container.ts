import { Cursor, Malformed } from './bytes.js';
import {
  FEATURE,
  FILE_HEADER_BYTES,
  MAGIC,
  PIPE_HEADER_BYTES,
  RECORD_HEADER_BYTES,
  SECTION_BYTES,
} from './format.js';
import { type Input, seekable } from './input.js';

const SHORTEST_ATTR = 64;
/** Of all that is read but the data. */
const MOST_SECTION_BYTES = 64 << 20;
const KNOWN_FEATURES: readonly number[] = Object.values(FEATURE);

export interface StoredEvent {
  readonly attr: Buffer;
  readonly ids: readonly number[];
}

/** The parts of a perf.data file. A stream has its events among its records, and no features. */
export interface Container {
  readonly events: readonly StoredEvent[];
  readonly records: Records;
  readonly features: ReadonlyMap<number, Cursor>;
}

/** Reads the records of the data one at a time. */
export class Records {
  constructor(
    private readonly input: Input,
    public offset: number,
    /** Infinite if the data goes on to wherever the input ends. */
    private readonly end: number,
    /** Whether the recording's end is missing. A stream shows that only when it is read. */
    public isCut = false,
  ) {}

  next(): { type: number; body: Cursor } | undefined {
    if (this.offset >= this.end) return undefined;
    const header = this.input.read(this.offset, RECORD_HEADER_BYTES);
    if (header.length === 0) return undefined;
    const size = header.length === RECORD_HEADER_BYTES ? header.readUInt16LE(6) : 0;
    const length = Math.max(0, size - RECORD_HEADER_BYTES);
    const body = this.input.read(this.offset + header.length, length);
    // After a crash a file can end in zeros.
    if (RECORD_HEADER_BYTES + body.length !== size || this.offset + size > this.end) {
      if (this.end <= this.input.size && Number.isFinite(this.end))
        throw new Malformed('its data is damaged');
      this.isCut = true;
      return undefined;
    }
    this.offset += size;
    return { type: header.readUInt32LE(), body: new Cursor(body, 'a record') };
  }
}

function checkMagic(file: Buffer): void {
  const magic = file.toString('latin1', 0, MAGIC.length);
  if (magic === [...MAGIC].reverse().join('')) throw new Malformed('it comes from a big-endian machine');
  if (magic !== MAGIC) throw new Malformed(file.length === 0 ? 'it is empty' : 'it is not a perf.data file');
}

export function storedEvent(attr: Buffer, ids: Cursor): StoredEvent {
  if (attr.length < SHORTEST_ATTR) throw new Malformed('an event is cut short');
  return { attr, ids: ids.repeat(Math.floor(ids.left / 8), () => ids.u64()) };
}

export function openContainer(given: Input): Container {
  const start = given.read(0, PIPE_HEADER_BYTES);
  checkMagic(start);
  const headerBytes = new Cursor(start.subarray(MAGIC.length), 'its header').u64();
  if (headerBytes === PIPE_HEADER_BYTES)
    return { events: [], records: new Records(given, headerBytes, Infinity), features: new Map() };
  if (headerBytes !== FILE_HEADER_BYTES) throw new Malformed('its header is of an unknown size');

  const input = seekable(given);
  const header = new Cursor(input.read(start.length, headerBytes - start.length), 'its header');
  // Sections do not overlap, so together they cannot be larger than the file.
  let unclaimed = Math.min(input.size, MOST_SECTION_BYTES);
  const section = (offset: number, size: number, what: string): Cursor => {
    unclaimed -= size;
    if (offset + size > input.size || unclaimed < 0) throw new Malformed(`${what} is cut short`);
    return new Cursor(Buffer.from(input.read(offset, size)), what);
  };
  const entryBytes = header.u64();
  const attrs = section(header.u64(), header.u64(), 'its list of events');
  const [dataStart, dataBytes] = [header.u64(), header.u64()];
  if (dataStart > input.size) throw new Malformed('its data is cut short');
  header.take(SECTION_BYTES);

  const events: StoredEvent[] = [];
  while (attrs.left > 0) {
    const attr = attrs.take(entryBytes - SECTION_BYTES);
    events.push(storedEvent(attr, section(attrs.u64(), attrs.u64(), 'a list of ids')));
  }
  const features = new Map<number, Cursor>();
  // The size of the data is written last.
  if (dataBytes === 0) return { events, records: new Records(input, dataStart, Infinity, true), features };

  const records = new Records(input, dataStart, dataStart + dataBytes);
  const bits = header.take(32);
  const table = new Cursor(
    input.read(Math.min(dataStart + dataBytes, input.size), bits.length * 8 * SECTION_BYTES),
    'its table of features',
  );
  for (let bit = 0; bit < bits.length * 8 && !records.isCut; bit++) {
    if (!(bits.readUInt8(bit >> 3) & (1 << (bit & 7)))) continue;
    const [offset, size] = table.left < SECTION_BYTES ? [Infinity, 0] : [table.u64(), table.u64()];
    if (offset + size > input.size) records.isCut = true;
    else if (KNOWN_FEATURES.includes(bit)) features.set(bit, section(offset, size, `its feature ${bit}`));
  }
  records.isCut ||= dataStart + dataBytes > input.size;
  // A part of the topology would put CPUs in the wrong nodes or caches.
  if (records.isCut) for (const bit of features.keys()) if (bit > FEATURE.events) features.delete(bit);
  return { events, records, features };
}
