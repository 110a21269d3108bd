import { constants } from 'node:os';
import { ATTR_BYTES } from '../../src/engine/counting/attr.js';
import { type Kernel, loadKernel } from '../../src/engine/kernel/kernel.js';

const { EINVAL } = constants.errno;
const HARDWARE = ['cycles', 'instructions', 'cache-references', 'cache-misses', 'branches', 'branch-misses'];
const SOFTWARE = ['cpu-clock', 'task-clock', 'page-faults', 'context-switches', 'cpu-migrations'];

function decode(attrs: Uint8Array) {
  return Array.from({ length: attrs.length / ATTR_BYTES }, (_, index) => {
    const record = new DataView(attrs.buffer, attrs.byteOffset + index * ATTR_BYTES, ATTR_BYTES);
    const type = record.getUint32(0, true);
    const config = record.getUint32(8, true);
    const flag = (bit: number) => ((record.getBigUint64(40, true) >> BigInt(bit)) & 1n) === 1n;
    return {
      name: [HARDWARE, SOFTWARE][type]?.[config] ?? `${type}:0x${config.toString(16)}`,
      software: type === 1,
      /** On hybrid CPUs a generic event carries its PMU's type. */
      pmuType: record.getUint32(12, true) || type,
      exclusive: flag(3),
      excludeKernel: flag(5),
      excludeGuest: flag(20),
      isExtended: record.getUint32(12, true) !== 0,
      inheritsThreads: flag(35),
    };
  });
}

type Event = ReturnType<typeof decode>[number];

interface Group {
  events: Event[];
  pid: number;
  cpu: number;
  flags: number;
  enabled: bigint;
  running: bigint;
  values: bigint[];
  /** By member. */
  filters: string[];
  readError: number;
  isEnabled: boolean;
  /** As after its CPU went offline. */
  dissolved?: boolean;
}

export interface Interval {
  /** Raw counts by event name. `task-clock` follows the running time. */
  counts?: Record<string, number | bigint>;
  ns?: number;
  /** The part of the time that a hardware group is on the PMU. */
  share?: (group: Group) => number;
}

/** A kernel whose counters move only when a test says so, for PMUs and faults that this host does not have. */
export class ScriptedKernel implements Kernel {
  readonly groups = new Map<number, Group>();
  descriptorLimit = 100_000;
  /** A larger group is refused. */
  counters = 64;
  /** A trial gets these, less those that enabled groups on its CPU hold. */
  freeCounters = 64;
  /** The part of a known loop that the PMU counts. */
  honesty = 1;
  /** Gives an errno to make the opening of an event fail. */
  refuse: (event: Event, pid: number, cpu: number) => number | false = () => false;
  readonly listNumberedEntries = loadKernel().listNumberedEntries;
  private nextHandle = 100;

  get descriptors() {
    return [...this.groups.values()].reduce((sum, { events }) => sum + events.length, 0);
  }

  on(where: { cpu: number } | { pid: number }) {
    return [...this.groups.values()].filter((group) =>
      'cpu' in where ? group.cpu === where.cpu : group.pid === where.pid && group.cpu === -1,
    );
  }

  /** Lets time pass on a CPU or for a task. */
  run(where: { cpu: number } | { pid: number }, { counts = {}, ns = 1e9, share = () => 1 }: Interval = {}) {
    for (const group of this.on(where).filter(({ isEnabled }) => isEnabled)) {
      const running = group.events[0].software ? ns : Math.round(ns * share(group));
      group.enabled += BigInt(ns);
      group.running += BigInt(running);
      group.events.forEach(({ name }, member) => {
        if (running > 0) group.values[member] += BigInt(name === 'task-clock' ? ns : (counts[name] ?? 0));
      });
    }
  }

  openGroup(attrs: Uint8Array, pid: number, cpu: number, flags: number) {
    const events = decode(attrs);
    const errno = events.map((event) => this.refuse(event, pid, cpu)).find(Boolean);
    if (errno) return -errno;
    if (events.filter(({ software }) => !software).length > this.counters) return -EINVAL;
    const values = events.map(() => 0n);
    this.groups.set(this.nextHandle, {
      events,
      pid,
      cpu,
      flags,
      enabled: 0n,
      running: 0n,
      values,
      filters: [],
      readError: 0,
      isEnabled: false,
    });
    return this.nextHandle++;
  }

  closeGroup(handle: number) {
    if (!this.groups.delete(handle)) throw new Error(`group ${handle} is closed twice`);
  }

  groupDescriptors(handle: number) {
    return Int32Array.from(this.groups.get(handle).events, (_, member) => handle * 100 + member);
  }

  setFilter(handle: number, member: number, filter: string) {
    this.groups.get(handle).filters[member] = filter;
    return 0;
  }

  enableGroup = (handle: number) => this.setEnabled(handle, true);
  disableGroup = (handle: number) => this.setEnabled(handle, false);
  switchGroups = async (handles: Int32Array, enable: boolean) => {
    for (const handle of handles) this.setEnabled(handle, enable);
  };
  raiseDescriptorLimit = () => this.descriptorLimit;

  async readGroups(handles: Int32Array) {
    return this.readings(Array.from(handles, (handle) => this.groups.get(handle)));
  }

  /** Only trials read this way: they see a moment pass. */
  readGroupsSync(handles: Int32Array) {
    const groups = Array.from(handles, (handle) => this.groups.get(handle));
    for (const group of groups) {
      group.enabled += 1000n;
      if (this.heldBeside(group) <= this.freeCounters) group.running += 1000n;
    }
    return this.readings(groups);
  }

  runKnownLoop(rounds: number) {
    const [group] = this.on({ pid: 0 });
    if (this.freeCounters > 0) group.values[0] += BigInt(Math.round(rounds * 2 * this.honesty));
    return rounds * 2;
  }

  private setEnabled(handle: number, isEnabled: boolean) {
    this.groups.get(handle).isEnabled = isEnabled;
    return 0 as const;
  }

  /** The counters that a group and the enabled ones of its place and PMU need. */
  private heldBeside(group: Group) {
    const pmuOf = ({ events: [{ pmuType }] }: Group) => (pmuType <= 4 ? 4 : pmuType);
    return [...this.groups.values()]
      .filter(
        (other) =>
          other === group || (other.isEnabled && other.cpu === group.cpu && pmuOf(other) === pmuOf(group)),
      )
      .filter(({ pid }) => group.cpu >= 0 || pid === group.pid)
      .flatMap(({ events }) => events.filter(({ software }) => !software)).length;
  }

  private readings(groups: Group[]) {
    return {
      words: BigUint64Array.from(
        groups.flatMap(({ enabled, running, values, dissolved }) => [
          BigInt(dissolved ? 1 : values.length),
          enabled,
          running,
          ...values,
        ]),
      ),
      errors: Int32Array.from(groups, ({ readError }) => readError),
    };
  }
}
