import { readCpuList } from './cpu-list.js';
import { listDirectory, readInteger, readValue } from './files.js';
import { corePmusOf, listPmus, type Pmu } from './pmus.js';

export interface Cache {
  readonly level: number;
  readonly id: number;
}

/** Where a CPU is. The ids are the kernel's; one that it does not give is 0. */
export interface Cpu {
  readonly id: number;
  readonly socket: number;
  readonly die: number;
  readonly cluster: number;
  /** Unique in its socket: the kernel's `core_id`, or where those repeat, the number of the core's first CPU. */
  readonly core: number;
  readonly numaNode: number;
  /** Data and unified caches, by ascending level. */
  readonly caches: readonly Cache[];
  /** On hybrid CPUs only: `core` or `atom` on Intel, the name of the PMU on Arm. */
  readonly coreType: string | undefined;
}

/** What the kernel says of an online CPU. */
interface Place {
  readonly id: number;
  readonly socket: number;
  readonly die: number;
  readonly cluster: number;
  readonly coreId: number;
  /** The online threads of its core, itself included. */
  readonly siblings: readonly number[];
}

// x86 keeps a cluster's id in 16 bits, where -1 reads as 65535.
const NO_ID = [-1, 0xffff];

export function readOnlineCpus(sysfs: string): number[] {
  return readCpuList(`${sysfs}/devices/system/cpu/online`) ?? [];
}

/** Those that are online, or could ever be. */
export function readPossibleCpus(sysfs: string): number[] {
  return readCpuList(`${sysfs}/devices/system/cpu/possible`) ?? readOnlineCpus(sysfs);
}

/** Those that `isolcpus` or `nohz_full` sets apart, for work that must not be interrupted. */
export function readIsolatedCpus(sysfs: string): number[] {
  const lists = ['isolated', 'nohz_full'].map(
    (name) => readCpuList(`${sysfs}/devices/system/cpu/${name}`) ?? [],
  );
  return [...new Set(lists.flat())].sort((a, b) => a - b);
}

function socketsWithRepeatedCoreIds(places: readonly Place[]): Set<number> {
  const firstWithId = new Map<string, Place>();
  const sockets = new Set<number>();
  for (const place of places) {
    const key = `${place.socket}/${place.coreId}`;
    const first = firstWithId.get(key) ?? place;
    firstWithId.set(key, first);
    if (!place.siblings.includes(first.id)) sockets.add(place.socket);
  }
  return sockets;
}

/** Remembers each CPU's place, because the kernel takes the files away while the CPU is offline. */
export class Topology {
  private readonly known = new Map<number, Cpu>();
  private renumberedSockets: ReadonlySet<number> | undefined;
  private pmus: readonly Pmu[] | undefined;

  constructor(private readonly sysfs: string) {}

  /** A CPU that has never been seen online is a core of its own on socket 0, until it is. */
  cpu(id: number): Cpu {
    if (!this.known.has(id)) this.learnOnlineCpus(id);
    return (
      this.known.get(id) ?? {
        id,
        socket: 0,
        die: 0,
        cluster: 0,
        core: id,
        numaNode: 0,
        caches: [],
        coreType: undefined,
      }
    );
  }

  // All at once, so that the numbering does not depend on which CPU is asked for first.
  private learnOnlineCpus(wanted: number): void {
    const online = new Set([...readOnlineCpus(this.sysfs), wanted]);
    const places = [...online].flatMap((id) => (this.known.has(id) ? [] : (this.readPlace(id) ?? [])));
    if (places.length === 0) return;
    this.renumberedSockets ??= socketsWithRepeatedCoreIds(places);
    this.pmus ??= listPmus(this.sysfs);
    const coreTypes = coreTypesOf(corePmusOf(this.pmus));
    for (const place of places) {
      const { id, socket, die, cluster } = place;
      const node = listDirectory(this.directory(id)).find((entry) => /^node\d+$/.test(entry));
      this.known.set(id, {
        id,
        socket,
        die,
        cluster,
        core: this.numberCore(place, online),
        numaNode: Number(node?.slice('node'.length) ?? 0),
        caches: this.readCaches(id),
        coreType: coreTypes.get(id),
      });
    }
  }

  private numberCore(place: Place, online: ReadonlySet<number>): number {
    const neighbours = [...this.known.values()].filter((cpu) => cpu.socket === place.socket);
    const renumbered = this.renumberedSockets?.has(place.socket) ?? false;
    // The kernel leaves an offline sibling out of the list, so that one is recognised by its ids.
    const isOfflineSibling = (cpu: Cpu): boolean =>
      !online.has(cpu.id) &&
      cpu.core === place.coreId &&
      cpu.die === place.die &&
      cpu.cluster === place.cluster;
    const sibling = neighbours.find(
      (cpu) => place.siblings.includes(cpu.id) || (!renumbered && isOfflineSibling(cpu)),
    );
    if (sibling) return sibling.core;
    const taken = new Set(neighbours.map((cpu) => cpu.core));
    let core = renumbered || taken.has(place.coreId) ? Math.min(...place.siblings) : place.coreId;
    while (taken.has(core)) core++;
    return core;
  }

  private readPlace(id: number): Place | undefined {
    const directory = `${this.directory(id)}/topology`;
    const coreId = readInteger(`${directory}/core_id`);
    if (coreId === undefined) return undefined;
    const read = (file: string): number => {
      const value = readInteger(`${directory}/${file}`) ?? 0;
      return NO_ID.includes(value) ? 0 : value;
    };
    return {
      id,
      socket: read('physical_package_id'),
      die: read('die_id'),
      cluster: read('cluster_id'),
      coreId: Math.max(0, coreId),
      siblings: [id, ...(readCpuList(`${directory}/thread_siblings_list`) ?? [])],
    };
  }

  private readCaches(cpu: number): Cache[] {
    const parent = `${this.directory(cpu)}/cache`;
    return listDirectory(parent)
      .flatMap((index) => {
        const directory = `${parent}/${index}`;
        const level = index.startsWith('index') ? readInteger(`${directory}/level`) : undefined;
        if (level === undefined || readValue(`${directory}/type`) === 'Instruction') return [];
        return { level, id: readInteger(`${directory}/id`) ?? this.numberCache(cpu, level, directory) };
      })
      .sort((a, b) => a.level - b.level);
  }

  /** Firmware often gives Arm caches no id. Such a cache takes the number of its first CPU, as in perf. */
  private numberCache(cpu: number, level: number, directory: string): number {
    const sharers = readCpuList(`${directory}/shared_cpu_list`) ?? [];
    const known = sharers.flatMap((id) => this.known.get(id)?.caches ?? []);
    return known.find((cache) => cache.level === level)?.id ?? sharers[0] ?? cpu;
  }

  private directory(cpu: number): string {
    return `${this.sysfs}/devices/system/cpu/cpu${cpu}`;
  }
}

function coreTypesOf(corePmus: readonly Pmu[]): Map<number, string> {
  if (corePmus.length < 2) return new Map();
  return new Map(
    corePmus.flatMap((pmu) => (pmu.cpus ?? []).map((cpu) => [cpu, pmu.name.replace(/^cpu_/, '')])),
  );
}
