import { ATTR_OFFSETS, decodeAttr } from '../../engine/counting/attr.js';
import { encodingOf, eventOf } from '../../events/encodings.js';
import { canonicalName } from '../../events/identity.js';
import type { Cpu } from '../../host/topology.js';
import type { StatEvent } from '../event.js';
import { cpuPlace, type Place, type Round, Sample, type SampleAxes } from '../sample.js';
import { type Cursor, Malformed } from './bytes.js';
import { type Container, openContainer, type StoredEvent, storedEvent } from './container.js';
import { AGGREGATIONS, COMM_BYTES, CONFIG, CPU_MAP, FEATURE, RECORD, UPDATE } from './format.js';
import type { Input } from './input.js';
import type { RecordedSettings } from './records.js';
import { readTopology } from './topology.js';

const ANY_CPU = 0xffff;
/** Of events × places × rounds. A real recording has a record for nearly each, so this is in proportion. */
const CELLS_PER_BYTE = 8;
/** Room for the first round, whose records are still to come. */
const FREE_CELLS = 1 << 22;
/** Later versions of perf number the aggregations after these differently. They also record a cache level. */
const STABLE_AGGREGATIONS = 4;

export interface Recording extends SampleAxes {
  readonly settings: RecordedSettings;
  /** Undefined for a stream, and for a file that lacks its end. */
  readonly commandLine: string | undefined;
  readonly cpus: readonly Cpu[];
  readonly hasClusters: boolean;
  /** Read as they are asked for, and only once. Throws `Malformed`. */
  readonly rounds: Iterable<Round>;
  /** Whether its end is missing. Ask after the rounds are read. */
  isCut(): boolean;
}

function readCpuMap(body: Cursor): number[] {
  const isReal = (cpu: number): boolean => cpu !== ANY_CPU;
  const kind = body.u16();
  if (kind === CPU_MAP.list) return body.repeat(body.u16(), () => body.u16()).filter(isReal);
  if (kind === CPU_MAP.range) {
    const [, first, last] = [body.u16(), body.u16(), body.u16()];
    return Array.from({ length: Math.max(0, last - first + 1) }, (_, at) => first + at).filter(isReal);
  }
  if (kind !== CPU_MAP.mask) throw new Malformed('its list of CPUs is of an unknown kind');
  const [words, wordBytes] = [body.u16(), body.u16()];
  if (wordBytes === 8) body.take(4);
  const mask = [...body.take(words * wordBytes)];
  return mask.flatMap((byte, at) =>
    [0, 1, 2, 3, 4, 5, 6, 7].flatMap((bit) => (byte & (1 << bit) ? at * 8 + bit : [])),
  );
}

function readSettings(body: Cursor): RecordedSettings {
  const terms = new Map(body.repeat(body.u64(), () => [body.u64(), body.u64()] as const));
  const mode = terms.get(CONFIG.aggregation) ?? -1;
  const isKnown = mode < STABLE_AGGREGATIONS || !terms.has(CONFIG.cacheLevel);
  return {
    aggregation: (isKnown && AGGREGATIONS[mode]) || 'global',
    interval: terms.get(CONFIG.interval) || undefined,
    scaled: terms.get(CONFIG.scale) !== 0,
  };
}

function readNames(cursor: Cursor | undefined): string[] {
  if (!cursor) return [];
  const [count, attrBytes] = [cursor.u32(), cursor.u32()];
  return cursor.repeat(count, () => {
    cursor.take(attrBytes);
    const [ids, name] = [cursor.u32(), cursor.sized()];
    cursor.take(ids * 8);
    return name;
  });
}

/** Gathers a recording from its records. */
class Reader {
  private readonly events: StatEvent[] = [];
  private readonly eventOfId = new Map<number, number>();
  private threads: Place[] = [];
  private cpus = new Map<number, number>();
  private clusters: number[] = [];
  private settings: RecordedSettings | undefined;
  /** Fixed by the first count. */
  private axes: SampleAxes | undefined;
  /** Of the round that is being read. */
  private sample: Sample | undefined;
  private counts = 0;
  private countsOfLastRound = 0;
  private cells = 0;

  constructor(private readonly container: Container) {}

  read(): Recording {
    const { events, records, features } = this.container;
    const names = readNames(features.get(FEATURE.events));
    for (const [at, event] of events.entries()) this.addEvent(event, names[at]);
    // The first round shows which events are supported.
    const first = this.nextRound();
    if (!this.settings && features.size > 0) throw new Malformed('it holds samples, not counts');
    if (!first && (records.isCut || this.counts > 0))
      throw new Malformed('it is cut short before its first whole interval');
    if (!first || !this.settings || !this.axes) throw new Malformed('it holds no counts');
    return {
      ...this.axes,
      settings: this.settings,
      commandLine: features.get(FEATURE.commandLine)?.sizedList().join(' '),
      cpus: readTopology(features, this.clusters),
      hasClusters: this.clusters.length > 0,
      rounds: this.roundsFrom(first),
      isCut: () => records.isCut || this.endsWithinRound(),
    };
  }

  /** With intervals, perf ends on one more set of counts that no round closes. */
  private endsWithinRound(): boolean {
    return this.counts > 0 && (this.counts < this.countsOfLastRound || this.settings?.interval === undefined);
  }

  private *roundsFrom(first: Round): Iterable<Round> {
    for (let round: Round | undefined = first; round; round = this.nextRound()) yield round;
  }

  private nextRound(): Round | undefined {
    const { records } = this.container;
    for (let record = records.next(); record; record = records.next()) {
      if (record.type !== RECORD.round) {
        this.take(record.type, record.body);
        continue;
      }
      record.body.u64();
      const round = { sample: this.openSample(), seconds: record.body.u64() / 1e9 };
      [this.sample, this.counts, this.countsOfLastRound] = [undefined, 0, this.counts];
      return round;
    }
    return undefined;
  }

  private openSample(): Sample {
    if (this.sample) return this.sample;
    this.axes ??= {
      events: this.events,
      places: this.cpus.size > 0 ? [...this.cpus.keys()].map(cpuPlace) : this.threads,
    };
    this.cells += this.events.length * (this.axes.places.length + 1);
    if (this.cells > FREE_CELLS + this.container.records.offset * CELLS_PER_BYTE)
      throw new Malformed('it claims far more counts than it holds');
    this.sample = new Sample(this.axes);
    return this.sample;
  }

  private take(type: number, body: Cursor): void {
    if (type === RECORD.stat) this.addRawCount(body);
    else if (this.axes) return;
    else if (type === RECORD.update) this.update(body);
    else if (type === RECORD.config) this.settings = readSettings(body);
    else if (type === RECORD.cpuMap) this.cpus = new Map(readCpuMap(body).map((cpu, at) => [cpu, at]));
    else if (type === RECORD.threadMap) {
      this.threads = body.repeat(body.u64(), () => ({
        cpu: -1,
        tid: body.u64(),
        comm: body.text(COMM_BYTES),
      }));
    } else if (type === RECORD.attr) {
      const start = body.take(8);
      const rest = body.take(start.readUInt32LE(ATTR_OFFSETS.size) - start.length);
      this.addEvent(storedEvent(Buffer.concat([start, rest]), body));
    }
  }

  private addEvent({ attr, ids }: StoredEvent, name?: string): void {
    const attributes = decodeAttr(attr);
    // On a hybrid CPU the upper half of the config says which PMU.
    const encoding = {
      ...encodingOf(String(attributes.config >> 32n), 'software', attributes.type, {}),
      attributes,
    };
    const event = eventOf('', [encoding]);
    for (const id of ids) this.eventOfId.set(id, this.events.length);
    this.events.push({ ...event, name: name ?? canonicalName(event) ?? 'unknown', unsupported: true });
  }

  private change(id: number, change: Partial<StatEvent>): void {
    const at = this.eventOfId.get(id) ?? -1;
    const event = this.events[at];
    if (event) this.events[at] = { ...event, ...change };
  }

  private update(body: Cursor): void {
    const [kind, id] = [body.u64(), body.u64()];
    if (kind === UPDATE.name) this.change(id, { name: body.text() });
    else if (kind === UPDATE.unit) this.change(id, { unit: body.text().slice(0, 32) });
    else if (kind === UPDATE.cgroup) this.change(id, { cgroup: body.text() });
    else if (kind === UPDATE.clusters) this.clusters = body.repeat(body.left >> 1, () => body.u16());
    else if (kind === UPDATE.scale) {
      const scale = body.take(8).readDoubleLE();
      if (!(scale > 0 && scale < 2 ** 64)) throw new Malformed("an event's scale is out of range");
      this.change(id, { scale });
    }
  }

  private addRawCount(body: Cursor): void {
    const id = body.u64();
    const event = this.eventOfId.get(id) ?? -1;
    if (this.events[event]?.unsupported) this.change(id, { unsupported: false });
    const [cpu, thread] = [body.i32(), body.u32()];
    // Older versions of perf give a CPU's place in the list instead of its number.
    const place = this.cpus.size > 0 ? (this.cpus.get(cpu) ?? Math.max(0, cpu)) : thread;
    if (event < 0 || place >= (this.cpus.size || this.threads.length)) {
      throw new Malformed('a count is of no known event, CPU or thread');
    }
    const sample = this.openSample();
    const cell = sample.cellOf(event, place);
    sample.value[cell] = body.u64();
    sample.enabled[cell] = body.u64();
    sample.running[cell] = body.u64();
    sample.applies[cell] = 1;
    this.counts++;
  }
}

/** Reads as far as the first round. Throws `Malformed`. No size in the file is used before it is checked. */
export function readRecording(input: Input): Recording {
  return new Reader(openContainer(input)).read();
}
