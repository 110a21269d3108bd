import { constants } from 'node:os';
import { getSystemErrorName } from 'node:util';
import { type BpfObject, BpfUnavailable, loadProgram, uint32 } from '../../engine/bpf/loader.js';
import { addRawCounts, NOT_COUNTED, type RawCount } from '../../engine/counting/raw-count.js';
import type { Errno } from '../../engine/kernel/kernel.js';
import { isForbidden } from '../../engine/probe/diagnosis.js';
import { HostError, UsageError } from '../../support/errors.js';
import type { StatEvent } from '../event.js';
import { type Place, Sample } from '../sample.js';
import { PerfSource } from './perf-source.js';
import type { CounterSource, SourceRequest } from './source.js';

/** As in native/bpf/profile.bpf.c. */
const MOST_EVENTS = 32;

interface Profiler extends BpfObject {
  /** Before `load`: hooks the programs to the main function of a loaded program. ENODATA if it has no BTF. */
  aimAt(programId: number): 0 | Errno;
}

function throwIfFailed(result: number | Errno, id: number): void {
  if (result >= 0) return;
  if (-result === constants.errno.ENOENT)
    throw new UsageError(`there is no BPF program ${id}; see "bpftool prog"`);
  let remedy = '';
  if (isForbidden(result)) remedy = '; run as root, on a kernel that allows tracing programs';
  if (-result === constants.errno.ENODATA) remedy = '; the program has no BTF, so build it with -g';
  throw new HostError(`cannot hook the BPF program ${id} (${getSystemErrorName(result)})${remedy}`);
}

/** Counters on every CPU, of which only what they count between a BPF program's entry and exit is kept. */
export class ProgramSource implements CounterSource {
  readonly events: readonly StatEvent[];
  readonly places: readonly Place[];
  private readonly counters: PerfSource;
  private readonly profilers: BpfObject[] = [];
  private readsTimes = true;

  constructor(request: SourceRequest) {
    if (request.groups.flatMap(({ events }) => events).length > MOST_EVENTS) {
      throw new UsageError(`--bpf-prog counts at most ${MOST_EVENTS} events; choose fewer`);
    }
    this.counters = new PerfSource(request);
    this.places = request.places;
    // An uncore counter also counts what other CPUs do meanwhile.
    this.events = this.counters.events.map((event) =>
      event.encodings[0]?.kind === 'uncore' ? { ...event, unsupported: true } : event,
    );
    for (const id of request.target.ids) {
      try {
        this.hook(id);
      } catch (error) {
        this.close();
        if (!(error instanceof BpfUnavailable)) throw error;
        throw new HostError(
          [`cannot hook the BPF program ${id}: ${error.cause}`, error.remedy ?? []].flat().join('; '),
        );
      }
    }
  }

  setEnabled(enabled: boolean): Promise<void> {
    return this.counters.setEnabled(enabled);
  }

  async read(): Promise<Sample> {
    // Where the program reads no times, its counters are taken to have been multiplexed as the CPU's were.
    const ofCpus = this.readsTimes ? undefined : await this.counters.read();
    return Sample.from(this, (event, place) => {
      const sum = this.profilers
        .map((profiler) => sumOf(profiler, this.slot(event, place)))
        .reduce(addRawCounts);
      const ofCpu = ofCpus?.get(event, place);
      return ofCpu?.enabled
        ? { ...sum, running: Math.round(sum.running * (ofCpu.running / ofCpu.enabled)) }
        : sum;
    });
  }

  close(): void {
    for (const profiler of this.profilers) profiler.close();
    this.counters.close();
  }

  private slot(event: number, place: number): Uint8Array {
    return uint32((this.places[place]?.cpu ?? 0) * this.events.length + event);
  }

  private hook(id: number): void {
    const slots = Math.max(1, (Math.max(...this.places.map(({ cpu }) => cpu)) + 1) * this.events.length);
    const { object: profiler, readsTimes } = loadProgram('profile', (object, readsTimes) => {
      throwIfFailed((object as Profiler).aimAt(id), id);
      const settings = Uint32Array.of(this.events.length, Number(readsTimes));
      throwIfFailed(object.setConstants(new Uint8Array(settings.buffer)), id);
      for (const map of ['counters', 'slots']) object.resizeMap(map, slots);
    });
    this.profilers.push(profiler);
    this.readsTimes = readsTimes;
    for (const { event, place, descriptor } of this.counters.descriptors()) {
      throwIfFailed(profiler.update('counters', this.slot(event, place), uint32(descriptor)), id);
    }
    for (const program of ['on_exit', 'on_entry']) throwIfFailed(profiler.attach(program), id);
  }
}

function sumOf(profiler: BpfObject, slot: Uint8Array): RawCount {
  const bytes = profiler.lookup('slots', slot);
  if (typeof bytes === 'number') return NOT_COUNTED;
  const [value = 0, enabled = 0, running = 0] = Array.from(new BigUint64Array(bytes.buffer, 0, 3), Number);
  return { value, enabled, running };
}
