import { readValue } from '../../host/files.js';
import { readPossibleCpus } from '../../host/topology.js';
import { type Charge, decodeCharges } from './charge.js';
import { CpuReport, reportBytes } from './cpu-report.js';
import type { HookCounters } from './hook-counters.js';
import { type BpfObject, BpfUnavailable, checkStep, loadProgram, uint32 } from './loader.js';
import {
  CACHED_CHARGES,
  type CgroupEvent,
  CHARGE_HEADER_BYTES,
  decodeCgroupEvent,
  decodePeriod,
  decodeWaits,
  encodeSettings,
  FLUSH,
  MAX_COUNTERS,
  OWNER_BYTES,
  PERIOD_BYTES,
  type PeriodLosses,
  type ProgramSettings,
  RESERVE,
  WALKED_TASKS,
  type WaitRecord,
} from './records.js';

const CGROUP_EVENTS = 3072;
const RECENT_MOVES = 1024;
const TASK_SHARE = 0.75;
const FLUSH_ATTEMPTS = 5;
const CGROUP_HOOKS = ['on_move', 'on_mkdir', 'on_rmdir', 'on_rename'];
/** These charge waits and stalls while they last. */
const ONGOING_PROGRAMS = ['charge_ongoing', 'on_birth', 'remember_tasks'];
/** An LRU map hands each CPU this many free entries at a time, and evicts others to find them. */
const LRU_ENTRIES_PER_CPU = 128;
/** The exporter may start before the workloads do, so it expects at least this many threads. */
const LEAST_EXPECTED = 2560;
/** The headroom lasts while a reserve is made. More CPUs make tasks faster. */
const HEADROOM = { least: 1024, perCpu: 128 };
/** Tasks leave this many entries to cgroups until the reserve has come. */
const CGROUP_HEADROOM = 256;

export interface SwitchProgramSettings
  extends Pick<
    ProgramSettings,
    'detail' | 'neighbours' | 'cgroupVersion' | 'inCpuacctTree' | 'procfsDistance' | 'readShare'
  > {
  readonly paths: { readonly procfs: string; readonly sysfs: string };
  readonly mapSize: number;
  readonly isolatedCpus: readonly number[];
}

export interface Period extends PeriodLosses {
  readonly endMs: number;
  readonly charges: Charge;
  readonly waits: readonly WaitRecord[];
  /** By CPU. */
  readonly reports: ReadonlyMap<number, CpuReport>;
  /** Steps that failed. What they would have read comes with a later period. */
  readonly failures: number;
}

/** The accounting program in the kernel, and its maps. */
export class SwitchProgram {
  /** Whether the program reads its counters' enabled and running times too. */
  readonly readsTimes: boolean;
  /** Why waits and stalls count only when they end, if this kernel refused what counts them while they last. */
  readonly ongoingRefusal: BpfUnavailable | undefined;
  private readonly chargesOngoing: boolean;
  private readonly object: BpfObject;
  private readonly blankCharge: Uint8Array;
  private readonly blankReport: Uint8Array;
  private readonly cpuCount: number;
  private readonly expectedEntries: number;
  private readonly headroom: number;
  private period = 0;
  private previousCpus: readonly number[] = [];
  private takesTurns = false;

  constructor(
    private readonly hook: HookCounters,
    private readonly settings: SwitchProgramSettings,
  ) {
    this.blankCharge = new Uint8Array(CHARGE_HEADER_BYTES + hook.words * 8);
    this.blankReport = new Uint8Array(reportBytes(hook.words, hook.counters.length));
    const threads = Number(/\/(\d+)/.exec(readValue(`${settings.paths.procfs}/loadavg`) ?? '')?.[1] ?? 0);
    this.cpuCount = Math.max(0, ...readPossibleCpus(settings.paths.sysfs)) + 1;
    this.expectedEntries = Math.max(LEAST_EXPECTED, threads + (threads >> 3));
    this.headroom = Math.max(HEADROOM.least, this.cpuCount * HEADROOM.perCpu);
    const prepare = (object: BpfObject, readsTimes: boolean): void => {
      this.setConstants(object, readsTimes);
      this.sizeMaps(object);
      if (!hook.countsWaits) for (const name of ONGOING_PROGRAMS) object.leaveOut(name);
    };
    const loaded = loadProgram('account', prepare, ONGOING_PROGRAMS);
    ({ object: this.object, readsTimes: this.readsTimes, refusal: this.ongoingRefusal } = loaded);
    this.chargesOngoing = hook.countsWaits && loaded.refusal === undefined;
    try {
      this.attach();
    } catch (error) {
      this.object.close();
      throw error;
    }
  }

  /** Gives a CPU its counters' descriptors, and starts charging there. Returns whether that worked. */
  async startCpu(cpu: number, descriptors: ReadonlyMap<number, number>): Promise<boolean> {
    const { counters } = this.hook;
    // The new counters must not be compared with the old ones' values.
    this.stopCpu(cpu);
    const installed = counters.every((counter, position) => {
      const descriptor = descriptors.get(counter);
      return (
        descriptor === undefined ||
        this.object.update('counters', uint32(cpu * counters.length + position), uint32(descriptor)) === 0
      );
    });
    // This is the one time that an isolated CPU is interrupted, to learn what is running there.
    return installed && (await this.flush([cpu], this.isIsolated(cpu) ? FLUSH.isolated : 0)).size === 0;
  }

  /** Once the CPUs have started: finds the tasks that were asleep, waiting or stalled before that. */
  rememberTasks(): void {
    // The walk may have to begin again. It ends at twice as many tasks as the maps can hold.
    let runs = this.chargesOngoing ? (4 * this.settings.mapSize) / WALKED_TASKS : 0;
    while (runs > 0 && this.object.run('remember_tasks') === 1) runs--;
  }

  /**
   * Charges the tasks that are running, waiting or stalled, and takes all that was charged since the previous call.
   * Both steps can take long. `atEnd` is called between them, at the moment that ends the period.
   */
  async closePeriod(cpus: readonly number[], atEnd: () => void): Promise<Period> {
    const { object, period: closing } = this;
    // Nothing may be charged to a CPU that has gone offline, since its reports are not taken.
    for (const cpu of this.previousCpus) if (!cpus.includes(cpu)) this.stopCpu(cpu);
    this.previousCpus = cpus;
    const ongoing = this.chargesOngoing ? await object.iterate('task_states', 'charge_ongoing') : 0;
    atEnd();
    this.period = 1 - closing;
    const endMs = performance.now();
    const flushRemote = (cpu: number): number =>
      object.run('flush_remote', this.period | (cpu << FLUSH.cpuShift));
    for (const cpu of cpus) if (this.isIsolated(cpu)) flushRemote(cpu);
    const failed = await this.flush(cpus.filter((cpu) => !this.isIsolated(cpu)));
    // A CPU that has gone offline still has charges in its cache.
    for (const [cpu, result] of failed) if (result < 0) flushRemote(cpu);
    const [charges, waits] = await Promise.all([
      object.drain(`charges${closing}`),
      this.settings.neighbours === 'none' ? undefined : object.drain(`waits${closing}`),
    ]);
    const record = object.lookup('periods', uint32(closing));
    this.preparePeriod(closing);
    const hasValues = (cpu: number): boolean => !failed.has(cpu) && !this.isIsolated(cpu);
    return {
      endMs,
      charges: typeof charges === 'object' ? decodeCharges(charges.keys, charges.values) : decodeCharges(),
      waits: typeof waits === 'object' ? decodeWaits(waits.keys, waits.values) : [],
      reports: new Map(cpus.map((cpu) => [cpu, this.takeReport(cpu, closing, hasValues(cpu))])),
      ...decodePeriod(typeof record === 'number' ? new Uint8Array(PERIOD_BYTES) : record),
      failures:
        failed.size +
        [charges, waits, ongoing || undefined].filter((step) => typeof step === 'number').length,
    };
  }

  /** Ends the slice on each CPU, so that no slice spans two turns. Returns how many CPUs it failed on. */
  async endTurn(cpus: readonly number[], takesTurns: boolean): Promise<number> {
    this.takesTurns = takesTurns;
    return (await this.flush(cpus.filter((cpu) => !this.isIsolated(cpu)))).size;
  }

  /** Without `readsTimes`, the program takes all other counters of the CPU to be running from its next flush. */
  setDisabled(cpu: number, counters: readonly number[]): void {
    const bits = counters.reduce(
      (sum, counter) => sum | (1n << BigInt(this.hook.counters.indexOf(counter))),
      0n,
    );
    this.object.update('disabled_counters', uint32(cpu), new Uint8Array(BigUint64Array.of(bits).buffer));
  }

  takeCgroupEvents(): CgroupEvent[] {
    const events: CgroupEvent[] = [];
    // Bounded, in case cgroups are made as fast as this takes them.
    while (events.length < CGROUP_EVENTS) {
      const bytes = this.object.pop('cgroup_events');
      if (typeof bytes === 'number') break;
      events.push(decodeCgroupEvent(bytes));
    }
    return events;
  }

  close(): void {
    this.object.close();
  }

  private stopCpu(cpu: number): void {
    this.object.update('cpu_states', uint32(cpu), new Uint8Array(this.object.valueSize('cpu_states')));
  }

  private isIsolated(cpu: number): boolean {
    return this.settings.isolatedCpus.includes(cpu);
  }

  private setConstants(object: BpfObject, readsTimes: boolean): void {
    const { hook, settings } = this;
    if (hook.counters.length > MAX_COUNTERS) {
      throw new BpfUnavailable(
        `it counts at most ${MAX_COUNTERS} events`,
        'choose fewer, or use --engine perf',
      );
    }
    const constants = encodeSettings({
      ...settings,
      untimedCounters: hook.untimed.length,
      timedCounters: hook.timed.length,
      instructionsFirst: hook.instructionsFirst,
      readsTimes,
      histograms: hook.histograms,
      taskEntries: Math.floor(settings.mapSize * TASK_SHARE),
      expectedEntries: this.expectedEntries,
      headroom: this.headroom,
    });
    checkStep('setting its constants', object.setConstants(constants));
  }

  private attach(): void {
    const { object, settings } = this;
    checkStep('running its program', object.run('identify'));
    for (const period of [0, 1]) this.preparePeriod(period);
    for (const name of [
      'on_switch',
      ...(this.chargesOngoing ? ['on_birth'] : []),
      ...(settings.cgroupVersion > 0 ? CGROUP_HOOKS : []),
    ]) {
      checkStep(`attaching ${name}`, object.attach(name));
    }
  }

  /** docs/switch-hook.md adds these up. */
  private sizeMaps(object: BpfObject): void {
    const { hook, blankCharge, cpuCount, expectedEntries, headroom } = this;
    const { mapSize, neighbours } = this.settings;
    const lruSpare = cpuCount * LRU_ENTRIES_PER_CPU;
    object.resizeMap('counters', cpuCount * Math.max(1, hook.counters.length));
    object.resizeMap('cpu_states', cpuCount);
    object.resizeMap('disabled_counters', cpuCount);
    object.resizeMap('cpu_reports', cpuCount * 2, this.blankReport.length);
    object.resizeMap('cached_charges', cpuCount * (CACHED_CHARGES + 1), OWNER_BYTES + blankCharge.length);
    // Threads are born faster than processes, and their entries are small.
    const tasks = Math.min(mapSize * 2, expectedEntries + headroom * 3);
    object.resizeMap('task_states', tasks + lruSpare);
    // Once the reserve is there, the first map's headroom goes unused.
    const moreTasks = tasks < mapSize * 2 ? mapSize * 2 - expectedEntries + lruSpare : 0;
    object.addReserve('task_states', moreTasks, RESERVE.taskStates);
    object.resizeMap('throttlings', neighbours === 'none' ? 1 : lruSpare * 2);
    object.resizeMap('moves', RECENT_MOVES + lruSpare);
    object.resizeMap('cgroup_events', CGROUP_EVENTS);
    const entries = Math.min(mapSize, expectedEntries + headroom + CGROUP_HEADROOM);
    for (const period of [0, 1]) {
      object.resizeMap(`charges${period}`, entries, blankCharge.length);
      object.addReserve(`charges${period}`, mapSize - entries, RESERVE.charges);
      object.resizeMap(`waits${period}`, neighbours === 'none' ? 1 : entries);
      object.addReserve(`waits${period}`, mapSize - entries, RESERVE.waits);
    }
  }

  /** The fallback entry is there from the start, so that a full map loses nothing. */
  private preparePeriod(period: number): void {
    this.object.update('periods', uint32(period), new Uint8Array(PERIOD_BYTES));
    this.object.update(`charges${period}`, new Uint8Array(OWNER_BYTES), this.blankCharge);
  }

  private takeReport(cpu: number, period: number, hasValues: boolean): CpuReport {
    const key = uint32(cpu * 2 + period);
    const bytes = this.object.lookup('cpu_reports', key);
    this.object.update('cpu_reports', key, this.blankReport);
    const isRead = typeof bytes !== 'number';
    return new CpuReport(isRead ? bytes : this.blankReport, this.hook.words, isRead && hasValues);
  }

  /** Returns the CPUs that it failed on, each with an errno, or with 0 if it kept interrupting a charge. */
  private async flush(cpus: readonly number[], flags = 0): Promise<Map<number, number>> {
    const argument = this.period | flags | (this.takesTurns ? FLUSH.takesTurns : 0);
    const failed = new Map(cpus.map((cpu) => [cpu, 0]));
    for (let attempt = 0; attempt < FLUSH_ATTEMPTS && failed.size > 0; attempt++) {
      const left = Int32Array.from(failed.keys());
      const results = await this.object.runOnCpus('flush', left, argument);
      for (const [at, cpu] of left.entries()) {
        if (results[at] === 1) failed.delete(cpu);
        else failed.set(cpu, results[at] ?? 0);
      }
    }
    return failed;
  }
}
