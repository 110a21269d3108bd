import { readPossibleCpus } from '../../host/topology.js';
import { type BpfObject, BpfUnavailable, checkStep, openBpfObject, uint32 } from './loader.js';
import {
  type CgroupEvent,
  CHARGE_HEADER_BYTES,
  type Charge,
  decodeCgroupEvent,
  decodeCharges,
  decodeCpuCharge,
  decodePeriod,
  encodeSettings,
  FALLBACK_OWNERS,
  FLUSH_TAKES_TURNS,
  MAX_COUNTERS,
  PERIOD_BYTES,
  type PeriodLosses,
  type ProgramSettings,
} from './records.js';
import type { Slots } from './slots.js';

const CGROUP_EVENTS = 4096;
const TASK_SHARE = 0.75;
const FLUSH_ATTEMPTS = 5;
const CGROUP_HOOKS = ['on_move', 'on_timer', 'on_mkdir', 'on_rmdir', 'on_rename'];

export interface SwitchProgramSettings
  extends Pick<ProgramSettings, 'detail' | 'cgroupVersion' | 'inCpuacctTree' | 'procfsDistance'> {
  readonly sysfs: string;
  readonly mapSize: number;
}

/** What one CPU counted in a period. */
export interface CpuCharges {
  readonly tasks: Charge;
  readonly idle: Charge;
}

export interface Period extends PeriodLosses {
  readonly charges: readonly Charge[];
  /** By CPU. Empty unless the slots ask for it. */
  readonly cpus: ReadonlyMap<number, CpuCharges>;
  /** Steps that failed. What they would have read comes with a later period. */
  readonly failures: number;
}

/** The accounting program in the kernel, and its maps. */
export class SwitchProgram {
  private readonly object: BpfObject = openBpfObject('account');
  private readonly valueBytes: number;
  private period = 0;
  private takesTurns = false;

  constructor(
    private readonly slots: Slots,
    settings: SwitchProgramSettings,
  ) {
    this.valueBytes = CHARGE_HEADER_BYTES + slots.words * 8;
    try {
      this.load(settings);
    } catch (error) {
      this.object.close();
      throw error;
    }
  }

  /** Gives a CPU its counters' descriptors, and starts charging there. Returns whether that worked. */
  async startCpu(cpu: number, descriptors: ReadonlyMap<number, number>): Promise<boolean> {
    const { counters } = this.slots;
    // The new counters must not be compared with the old ones' values.
    this.object.update('cpu_states', uint32(cpu), new Uint8Array(this.object.valueSize('cpu_states')));
    const installed = counters.every((counter, slot) => {
      const descriptor = descriptors.get(counter);
      return (
        descriptor === undefined ||
        this.object.update('counters', uint32(cpu * counters.length + slot), uint32(descriptor)) === 0
      );
    });
    return installed && (await this.flush([cpu])) === 0;
  }

  /** Charges the tasks that are running, and takes all that was charged since the previous call. */
  async closePeriod(cpus: readonly number[]): Promise<Period> {
    const { object, period: closing } = this;
    this.period = 1 - closing;
    const failedCpus = await this.flush(cpus);
    const drained = await object.drain(`charges${closing}`);
    const record = object.lookup('periods', uint32(closing));
    this.preparePeriod(closing);
    return {
      charges: typeof drained === 'number' ? [] : decodeCharges(drained.keys, drained.values),
      cpus: new Map(this.slots.sumsCpus ? cpus.map((cpu) => [cpu, this.takeCpuCharges(cpu, closing)]) : []),
      ...decodePeriod(typeof record === 'number' ? new Uint8Array(PERIOD_BYTES) : record),
      failures: failedCpus + Number(typeof drained === 'number'),
    };
  }

  /** Ends the slice on each CPU, so that no slice spans two turns. Returns how many CPUs it failed on. */
  endTurn(cpus: readonly number[], takesTurns: boolean): Promise<number> {
    this.takesTurns = takesTurns;
    return this.flush(cpus);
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

  private load({ sysfs, mapSize, ...settings }: SwitchProgramSettings): void {
    const { object, slots } = this;
    if (slots.counters.length > MAX_COUNTERS) {
      throw new BpfUnavailable(
        `it counts at most ${MAX_COUNTERS} events`,
        'choose fewer, or use --engine perf',
      );
    }
    const cpuCount = Math.max(0, ...readPossibleCpus(sysfs)) + 1;
    const constants = encodeSettings({
      ...settings,
      untimedCounters: slots.untimed.length,
      timedCounters: slots.timed.length,
      instructionsFirst: slots.instructionsFirst,
      sumsCpus: slots.sumsCpus,
      taskEntries: Math.floor(mapSize * TASK_SHARE),
    });
    checkStep('setting its constants', object.setConstants(constants));
    object.resizeMap('counters', cpuCount * Math.max(1, slots.counters.length));
    object.resizeMap('cpu_states', cpuCount);
    object.resizeMap('cpu_charges', slots.sumsCpus ? cpuCount * 4 : 1, this.valueBytes);
    object.resizeMap('cgroup_events', CGROUP_EVENTS);
    for (const period of [0, 1]) object.resizeMap(`charges${period}`, mapSize, this.valueBytes);
    checkStep('loading its program', object.load());
    checkStep('running its program', object.run('identify'));
    for (const period of [0, 1]) this.preparePeriod(period);
    for (const hook of ['on_switch', ...(settings.cgroupVersion > 0 ? CGROUP_HOOKS : [])]) {
      checkStep(`attaching ${hook}`, object.attach(hook));
    }
  }

  /** The fallback entries, busy and idle, are there from the start, so that a full map loses nothing. */
  private preparePeriod(period: number): void {
    this.object.update('periods', uint32(period), new Uint8Array(PERIOD_BYTES));
    for (const owner of FALLBACK_OWNERS)
      this.object.update(`charges${period}`, owner, new Uint8Array(this.valueBytes));
  }

  private takeCpuCharges(cpu: number, period: number): CpuCharges {
    const take = (isIdle: boolean): Charge => {
      const key = uint32((cpu * 2 + period) * 2 + Number(isIdle));
      const blank = new Uint8Array(this.valueBytes);
      const value = this.object.lookup('cpu_charges', key);
      this.object.update('cpu_charges', key, blank);
      return decodeCpuCharge(typeof value === 'number' ? blank : value);
    };
    return { tasks: take(false), idle: take(true) };
  }

  /** Returns how many CPUs it failed on. */
  private async flush(cpus: readonly number[]): Promise<number> {
    const argument = this.period | (this.takesTurns ? FLUSH_TAKES_TURNS : 0);
    let left = cpus;
    for (let attempt = 0; attempt < FLUSH_ATTEMPTS && left.length > 0; attempt++) {
      const results = await this.object.runOnCpus('flush', Int32Array.from(left), argument);
      left = left.filter((_, at) => results[at] !== 1);
    }
    return left.length;
  }
}
