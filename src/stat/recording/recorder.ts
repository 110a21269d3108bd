import { closeSync, fstatSync, lstatSync, openSync, renameSync, writeSync } from 'node:fs';
import { machine } from 'node:os';
import { type Cpu, readOnlineCpus, Topology } from '../../host/topology.js';
import { HostError } from '../../support/errors.js';
import { quoted } from '../../support/printable.js';
import { causeOf, writeAll } from '../output/sink.js';
import type { Observer } from '../presenter.js';
import type { Sample, SampleAxes, Times } from '../sample.js';
import { join, sized, sizedList, u32, u64 } from './bytes.js';
import {
  FEATURE,
  FILE_HEADER_BYTES,
  MAGIC,
  PIPE_HEADER_BYTES,
  RECORD,
  ROUND,
  SECTION_BYTES,
  STORED_ATTR_BYTES,
} from './format.js';
import { attrOf, idOf, preambleOf, type RecordedSettings, recordOf, roundOf } from './records.js';
import { topologyFeatures } from './topology.js';

const STANDARD_OUTPUT = 1;
const ENTRY_BYTES = STORED_ATTR_BYTES + SECTION_BYTES;

/** An earlier recording is kept beside the new one, as perf does. */
function create(path: string): number {
  const earlier = lstatSync(path, { throwIfNoEntry: false });
  if (earlier?.isFile() && earlier.size > 0) renameSync(path, `${path}.old`);
  return openSync(path, 'w', 0o600);
}

/** Writes perf.data: to a file, or as a stream that needs no seeking. */
export class Recorder implements Observer {
  /** Undefined for a stream on standard output. */
  private readonly path: string | undefined;
  private readonly all: readonly Cpu[];
  private readonly online: readonly Cpu[];
  private axes: SampleAxes = { events: [], places: [] };
  private descriptor = STANDARD_OUTPUT;
  private written = 0;

  constructor(
    path: string | undefined,
    private readonly settings: RecordedSettings,
    sysfs: string,
  ) {
    const isStream = path === undefined ? fstatSync(STANDARD_OUTPUT).isFIFO() : path === '-';
    this.path = isStream ? undefined : (path ?? 'perf.data');
    const topology = new Topology(sysfs);
    const online = readOnlineCpus(sysfs);
    this.online = online.map((id) => topology.cpu(id));
    this.all = Array.from({ length: Math.max(0, ...online) + 1 }, (_, id) => topology.cpu(id));
  }

  get isStream(): boolean {
    return this.path === undefined;
  }

  begin(axes: SampleAxes): void {
    this.axes = axes;
    const { events } = axes;
    const preamble = preambleOf(axes, this.settings, this.all);
    if (this.path === undefined) {
      const attrs = events.map((event, at) => recordOf(RECORD.attr, attrOf(event, 'stream'), u64(idOf(at))));
      this.write(join(Buffer.from(MAGIC), u64(PIPE_HEADER_BYTES), attrs, preamble));
      return;
    }
    const path = this.path;
    this.descriptor = this.attempt(() => create(path));
    const ids = events.map((_, at) => u64(idOf(at)));
    const entries = events.map((event, at) => join(attrOf(event), u64(FILE_HEADER_BYTES + 8 * at, 8)));
    this.write(join(this.header(0, []), ids, entries, preamble));
  }

  interval(sample: Sample, seconds: number): void {
    this.write(roundOf(this.axes, sample, ROUND.interval, seconds));
  }

  end(sample: Sample, { elapsed }: Times): void {
    if (this.settings.interval === undefined) this.write(roundOf(this.axes, sample, ROUND.final, elapsed));
    if (this.path === undefined) return;
    const features = this.features().sort(([a], [b]) => a - b);
    const header = this.header(this.written, features);
    let offset = this.written + features.length * SECTION_BYTES;
    for (const [, { length }] of features) {
      this.write(u64(offset, length));
      offset += length;
    }
    for (const [, bytes] of features) this.write(bytes);
    this.attempt(() => {
      writeSync(this.descriptor, header, 0, header.length, 0);
      closeSync(this.descriptor);
    });
  }

  /** Until the end the data's size is 0, which marks a recording that was not finished. */
  private header(dataEnd: number, features: readonly [number, Buffer][]): Buffer {
    const { length } = this.axes.events;
    const attrsStart = FILE_HEADER_BYTES + 8 * length;
    const dataStart = attrsStart + ENTRY_BYTES * length;
    const sections = [attrsStart, ENTRY_BYTES * length, dataStart, Math.max(0, dataEnd - dataStart), 0, 0];
    const bits = features.reduce((sum, [bit]) => sum + 2 ** bit, 0);
    return join(Buffer.from(MAGIC), u64(FILE_HEADER_BYTES, ENTRY_BYTES, ...sections, bits, 0, 0, 0));
  }

  private features(): [number, Buffer][] {
    const { events } = this.axes;
    const described = events.map((event, at) =>
      join(attrOf(event), u32(1), sized(event.name), u64(idOf(at))),
    );
    return [
      [FEATURE.arch, sized(machine())],
      [FEATURE.commandLine, sizedList(process.argv.slice(1))],
      [FEATURE.events, join(u32(events.length, STORED_ATTR_BYTES), described)],
      [FEATURE.stat, Buffer.alloc(0)],
      ...topologyFeatures(this.all, this.online),
    ];
  }

  private write(bytes: Buffer): void {
    this.attempt(() => writeAll(this.descriptor, bytes));
    this.written += bytes.length;
  }

  private attempt<T>(step: () => T): T {
    try {
      return step();
    } catch (error) {
      throw new HostError(`cannot write the recording ${quoted(this.path ?? '-')}: ${causeOf(error)}`);
    }
  }
}
