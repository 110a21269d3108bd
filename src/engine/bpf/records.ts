// The records of native/bpf/records.h. Change both together.
import { decodeName } from '../../host/names.js';

export const MAX_COUNTERS = 64;
const OWNER_BYTES = 32;
export const PERIOD_BYTES = 40;
export const CHARGE_HEADER_BYTES = 80;
/** The words of a timed counter, in their order. */
export const TIMED_WORD = { count: 0, wantedNs: 1, runningNs: 2, instructionsWhileRunning: 3 } as const;
export const TIMED_WORDS = 4;
export const FLUSH_TAKES_TURNS = 2;
const DETAIL = { cgroup: 0, process: 1, thread: 2 } as const;

const IDLE_TID = 0xffff_ffff;
const NAME_BYTES = 16;
const CGROUP_CHANGES = ['made', 'removed', 'renamed'] as const;

/** The owners that take a slice, busy or idle, when the map is full. */
export const FALLBACK_OWNERS = [0, IDLE_TID].map(
  (tid) => new Uint8Array(Uint32Array.of(0, 0, 0, 0, 0, tid, 0, 0).buffer),
);

export interface ProgramSettings {
  readonly untimedCounters: number;
  readonly timedCounters: number;
  readonly detail: keyof typeof DETAIL;
  readonly cgroupVersion: 0 | 1 | 2;
  readonly taskEntries: number;
  readonly procfsDistance: number;
  readonly inCpuacctTree?: boolean;
  readonly instructionsFirst: boolean;
  readonly sumsCpus: boolean;
}

export interface PeriodLosses {
  readonly spilledSlices: number;
  readonly lostCgroupEvents: number;
  readonly missedSwitches: number;
}

export interface CgroupEvent {
  readonly id: number;
  readonly parent: number;
  readonly change: (typeof CGROUP_CHANGES)[number];
  /** Its bytes, as Latin-1. */
  readonly name: string;
}

function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

function uint64(view: DataView, at: number): number {
  return view.getUint32(at, true) + view.getUint32(at + 4, true) * 2 ** 32;
}

function cString(view: DataView, at: number, capacity: number): Buffer {
  const bytes = Buffer.from(view.buffer, view.byteOffset + at, capacity);
  return bytes.subarray(0, bytes.includes(0) ? bytes.indexOf(0) : capacity);
}

export function encodeSettings(settings: ProgramSettings): Uint8Array {
  const { untimedCounters, timedCounters, detail, cgroupVersion, taskEntries, procfsDistance } = settings;
  const fields = [untimedCounters, timedCounters, DETAIL[detail], cgroupVersion, taskEntries, procfsDistance];
  const flags = [settings.inCpuacctTree ?? false, settings.instructionsFirst, settings.sumsCpus];
  return new Uint8Array(Uint32Array.of(...fields, ...flags.map(Number)).buffer);
}

export function decodePeriod(bytes: Uint8Array): PeriodLosses {
  const view = viewOf(bytes);
  return {
    spilledSlices: uint64(view, 16),
    lostCgroupEvents: uint64(view, 24),
    missedSwitches: uint64(view, 32),
  };
}

export function decodeCgroupEvent(bytes: Uint8Array): CgroupEvent {
  const view = viewOf(bytes);
  const change = CGROUP_CHANGES[uint64(view, 16)] ?? 'renamed';
  return {
    id: uint64(view, 0),
    parent: uint64(view, 8),
    change,
    name: cString(view, 24, 256).toString('latin1'),
  };
}

/** What one owner was charged in one period: a view of a map entry. */
export class Charge {
  readonly cgroup: number;
  /** 0 for the idle loop, for spilled slices, and for tasks outside the pid namespace. */
  readonly pid: number;
  readonly tid: number;
  readonly processStartNs: number;
  readonly threadStartNs: number;
  /** Tells a leader from the thread that replaces it by an exec. It is 0 for other threads. */
  readonly leaderTag: number;
  readonly latestNs: number;

  constructor(
    keys: DataView,
    keyAt: number,
    private readonly values: DataView,
    private readonly at: number,
  ) {
    this.cgroup = uint64(keys, keyAt);
    this.processStartNs = uint64(keys, keyAt + 8);
    this.pid = keys.getUint32(keyAt + 16, true);
    this.tid = keys.getUint32(keyAt + 20, true);
    const isLeader = this.tid === this.pid;
    this.threadStartNs = isLeader ? this.processStartNs : uint64(keys, keyAt + 24);
    this.leaderTag = isLeader ? keys.getUint32(keyAt + 24, true) : 0;
    this.latestNs = uint64(values, at);
  }

  /** Idle time is not CPU time. */
  get cpuNs(): number {
    return this.tid === IDLE_TID ? 0 : uint64(this.values, this.at + 8);
  }

  isUnread(slot: number): boolean {
    return (this.values.getUint8(this.at + 16 + (slot >> 3)) & (1 << (slot & 7))) !== 0;
  }

  get uid(): number {
    return this.values.getUint32(this.at + 24, true);
  }

  get execs(): number {
    return this.values.getUint32(this.at + 28, true);
  }

  get cpu(): number {
    return this.values.getUint32(this.at + 32, true);
  }

  get threads(): number {
    return this.values.getUint32(this.at + 36, true);
  }

  get kernelThread(): boolean {
    return this.values.getUint32(this.at + 40, true) !== 0;
  }

  hasExited(whole: boolean): boolean {
    return this.values.getUint16(this.at + (whole ? 46 : 44), true) !== 0;
  }

  name(whole: boolean): string {
    return decodeName(cString(this.values, this.nameAt(whole), NAME_BYTES));
  }

  /** Tells a change of name without making a string. */
  nameHash(whole: boolean): number {
    let hash = 0;
    for (let offset = 0; offset < NAME_BYTES; offset += 4) {
      hash = Math.imul(hash ^ this.values.getInt32(this.nameAt(whole) + offset), 0x9e37_79b1);
      hash ^= hash >>> 15;
    }
    return hash;
  }

  word(index: number): number {
    return uint64(this.values, this.at + CHARGE_HEADER_BYTES + index * 8);
  }

  private nameAt(whole: boolean): number {
    return this.at + (whole ? 48 : 48 + NAME_BYTES);
  }
}

/** An entry of `cpu_charges`, which has no owner. Only its CPU time and its timed counters are filled. */
export function decodeCpuCharge(value: Uint8Array): Charge {
  return new Charge(viewOf(new Uint8Array(OWNER_BYTES)), 0, viewOf(value), 0);
}

const byLatestSlice = (a: Charge, b: Charge): number => a.latestNs - b.latestNs;

/** The earliest first, so that the latest charge of a task is applied last. */
export function decodeCharges(keys: Uint8Array, values: Uint8Array): Charge[] {
  const [keyView, valueView] = [viewOf(keys), viewOf(values)];
  const length = keys.length / OWNER_BYTES;
  const valueBytes = values.length / length;
  const charges: Charge[] = [];
  for (let row = 0; row < length; row++) {
    const charge = new Charge(keyView, row * OWNER_BYTES, valueView, row * valueBytes);
    if (charge.latestNs > 0) charges.push(charge);
  }
  return charges.sort(byLatestSlice);
}
