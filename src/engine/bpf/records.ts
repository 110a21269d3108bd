// The records of native/bpf/records.h. test/engine/bpf/layout.test.ts compares them with the C compiler's.
// Each table that ends in _AT has the byte offsets of a struct's fields.

export const MAX_COUNTERS = 64;
export const CACHED_CHARGES = 64;
export const WALKED_TASKS = 256;
export const NAME_BYTES = 16;
export const OWNER_AT = { cgroup: 0, processStartNs: 8, pid: 16, tid: 20, thread: 24 } as const;
export const OWNER_BYTES = 32;
export const CHARGE_AT = { latestNs: 0, unread: 8, task: 16, words: 72 } as const;
export const CHARGE_HEADER_BYTES = CHARGE_AT.words;
/** From `CHARGE_AT.task`. */
export const DESCRIPTION_AT = {
  uid: 0,
  execs: 4,
  cpu: 8,
  threads: 12,
  kernelThread: 16,
  threadExited: 20,
  processExited: 22,
  processName: 24,
  threadName: 40,
} as const;
export const REPORT_AT = {
  hookNs: 0,
  readsNs: 8,
  missedSwitches: 16,
  forgottenTasks: 24,
  unread: 32,
  waitHistogram: 40,
  words: 224,
} as const;
export const CPU_SUM = { tasks: 0, idle: 1, skipped: 2, ahead: 3 } as const;
export const CPU_SUMS = 4;
export const PERIOD_AT = { spilledSlices: 32, lostCgroupEvents: 40, lostWaits: 48 } as const;
export const PERIOD_BYTES = 56;
export const WAIT_AT = { cgroup: 0, holderCgroup: 8, pid: 16, holderPid: 20, cause: 24 } as const;
export const WAIT_BYTES = 32;
export const CGROUP_EVENT_AT = { id: 0, parent: 8, change: 16, name: 24 } as const;
/** The first words of a charge, in their order. */
export const FIXED_WORD = {
  cpuNs: 0,
  switches: 1,
  migrations: 2,
  minorFaults: 3,
  majorFaults: 4,
  waitNs: 5,
  ioWaitNs: 6,
  memoryWaitNs: 7,
  kernelWaitNs: 8,
  measuredNs: 9,
  skippedNs: 10,
  isolatedNs: 11,
} as const;
export const FIXED_WORDS = 12;
/** The words of a timed counter, in their order. */
export const TIMED_WORD = { count: 0, wantedNs: 1, runningNs: 2, instructionsWhileRunning: 3 } as const;
export const TIMED_WORDS = 4;
/** An owner's histogram of waits has two buckets in a word, and then their sum. */
export const HISTOGRAM_WORDS = 12;
export const RESERVE = { charges: 1, waits: 2, taskStates: 4 } as const;
export const FLUSH = { takesTurns: 2, isolated: 4, cpuShift: 8 } as const;

const DETAIL = { cgroup: 0, process: 1, thread: 2 } as const;
const NEIGHBOURS = { none: 0, cgroups: 1, processes: 2 } as const;
const HISTOGRAMS = { none: 0, cpus: 1, owners: 2 } as const;
const SHARE_ONE = 2 ** 16;
const CGROUP_CHANGES = ['made', 'removed', 'renamed'] as const;

export interface ProgramSettings {
  readonly untimedCounters: number;
  readonly timedCounters: number;
  readonly detail: keyof typeof DETAIL;
  readonly neighbours: keyof typeof NEIGHBOURS;
  readonly cgroupVersion: 0 | 1 | 2;
  readonly taskEntries: number;
  readonly expectedEntries: number;
  readonly headroom: number;
  readonly procfsDistance: number;
  /** The share of a CPU that reads of timed counters may take; 1 for no limit. */
  readonly readShare: number;
  readonly inCpuacctTree: boolean;
  readonly instructionsFirst: boolean;
  readonly readsTimes: boolean;
  /** The CPUs have one whenever the owners do. */
  readonly histograms: keyof typeof HISTOGRAMS;
}

export interface PeriodLosses {
  readonly spilledSlices: number;
  readonly lostCgroupEvents: number;
  readonly lostWaits: number;
}

export interface CgroupEvent {
  readonly id: number;
  readonly parent: number;
  readonly change: (typeof CGROUP_CHANGES)[number];
  /** Its bytes, as Latin-1. */
  readonly name: string;
}

/** Cgroups are given by id. */
export interface WaitRecord {
  readonly cgroup: number;
  readonly pid: number;
  readonly holderCgroup: number;
  readonly holderPid: number;
  readonly wasThrottled: boolean;
  readonly ns: number;
}

/** What an owner, or a part of a CPU, counted in one period. */
export interface Sums {
  word(index: number): number;
  isUnread(position: number): boolean;
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

export function uint64(view: DataView, at: number): number {
  return view.getUint32(at, true) + view.getUint32(at + 4, true) * 2 ** 32;
}

export function hasBit(view: DataView, at: number, bit: number): boolean {
  return (view.getUint8(at + (bit >> 3)) & (1 << (bit & 7))) !== 0;
}

export function cString(view: DataView, at: number, capacity: number): Buffer {
  const bytes = Buffer.from(view.buffer, view.byteOffset + at, capacity);
  return bytes.subarray(0, bytes.includes(0) ? bytes.indexOf(0) : capacity);
}

export function encodeSettings(settings: ProgramSettings): Uint8Array {
  const fields = Uint32Array.of(
    settings.untimedCounters,
    settings.timedCounters,
    DETAIL[settings.detail],
    NEIGHBOURS[settings.neighbours],
    settings.cgroupVersion,
    settings.taskEntries,
    settings.expectedEntries,
    settings.headroom,
    settings.procfsDistance,
    settings.readShare < 1 ? Math.floor(settings.readShare * SHARE_ONE) : 0,
    Number(settings.inCpuacctTree),
    Number(settings.instructionsFirst),
    Number(settings.readsTimes),
    HISTOGRAMS[settings.histograms],
  );
  return new Uint8Array(fields.buffer);
}

export function decodePeriod(bytes: Uint8Array): PeriodLosses {
  const view = viewOf(bytes);
  return {
    spilledSlices: uint64(view, PERIOD_AT.spilledSlices),
    lostCgroupEvents: uint64(view, PERIOD_AT.lostCgroupEvents),
    lostWaits: uint64(view, PERIOD_AT.lostWaits),
  };
}

export function decodeCgroupEvent(bytes: Uint8Array): CgroupEvent {
  const view = viewOf(bytes);
  const change = CGROUP_CHANGES[uint64(view, CGROUP_EVENT_AT.change)] ?? 'renamed';
  return {
    id: uint64(view, CGROUP_EVENT_AT.id),
    parent: uint64(view, CGROUP_EVENT_AT.parent),
    change,
    name: cString(view, CGROUP_EVENT_AT.name, bytes.length - CGROUP_EVENT_AT.name).toString('latin1'),
  };
}

export function decodeWaits(keys: Uint8Array, values: Uint8Array): WaitRecord[] {
  const [keyView, valueView] = [viewOf(keys), viewOf(values)];
  const waits: WaitRecord[] = [];
  for (let at = 0; at < keys.length; at += WAIT_BYTES) {
    waits.push({
      cgroup: uint64(keyView, at + WAIT_AT.cgroup),
      holderCgroup: uint64(keyView, at + WAIT_AT.holderCgroup),
      pid: keyView.getUint32(at + WAIT_AT.pid, true),
      holderPid: keyView.getUint32(at + WAIT_AT.holderPid, true),
      wasThrottled: keyView.getUint32(at + WAIT_AT.cause, true) !== 0,
      ns: uint64(valueView, waits.length * 8),
    });
  }
  return waits;
}
