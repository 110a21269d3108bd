import { join } from 'node:path';
import { formatCpuList } from '../../src/host/cpu-list.js';
import { type Files, temporaryTree } from './tree.js';

// Each machine is the files of its `sys/` and `proc/`. Spread more files over it to change it.

export const CPUS = 'sys/devices/system/cpu';
export const PMUS = 'sys/bus/event_source/devices';

/** Writes a machine for the current test, and gives its HostPaths and the folder that holds both. */
export function machinePaths(files: Files) {
  const root = temporaryTree(files);
  return { root, procfs: join(root, 'proc'), sysfs: join(root, 'sys') };
}

function under(directory: string, values: Record<string, string | number | undefined>): Files {
  return Object.fromEntries(
    Object.entries(values)
      .filter(([, value]) => value !== undefined)
      .map(([name, value]) => [`${directory}/${name}`, `${value}\n`]),
  );
}

const merge = (parts: Files[]): Files => Object.assign({}, ...parts);
const count = (length: number) => Array.from({ length }, (_, index) => index);

export interface CpuFixture {
  id: number;
  socket: number;
  coreId: number;
  die?: number;
  cluster?: number;
  node?: number;
}

/** Online CPUs with private L1 and L2 caches and an L3 per socket. Those with equal ids are threads of a core. */
export function cpuFiles(cpus: CpuFixture[], { cacheIds = true } = {}): Files {
  const coreOf = (cpu: CpuFixture) => [cpu.socket, cpu.die, cpu.cluster, cpu.coreId].join();
  const cores = [...new Set(cpus.map(coreOf))];
  const listOf = (test: (cpu: CpuFixture) => boolean) => formatCpuList(cpus.filter(test).map(({ id }) => id));
  const filesOf = (cpu: CpuFixture) => {
    const siblings = listOf((other) => coreOf(other) === coreOf(cpu));
    const core = cores.indexOf(coreOf(cpu));
    const cache = (index: number, level: number, type: string, id: number, shared: string) =>
      under(`${CPUS}/cpu${cpu.id}/cache/index${index}`, {
        level,
        type,
        id: cacheIds ? id : undefined,
        shared_cpu_list: shared,
      });
    return merge([
      under(`${CPUS}/cpu${cpu.id}/topology`, {
        physical_package_id: cpu.socket,
        die_id: cpu.die,
        cluster_id: cpu.cluster,
        core_id: cpu.coreId,
        thread_siblings_list: siblings,
      }),
      under(`${CPUS}/cpu${cpu.id}/node${cpu.node ?? 0}`, {
        cpulist: listOf((other) => other.node === cpu.node),
      }),
      cache(0, 1, 'Data', core, siblings),
      cache(1, 1, 'Instruction', core, siblings),
      cache(2, 2, 'Unified', core, siblings),
      cache(
        3,
        3,
        'Unified',
        cpu.socket,
        listOf((other) => other.socket === cpu.socket),
      ),
    ]);
  };
  const times = cpus.map(({ id }) => `cpu${id} 100 20 30 4000 5 6 7 0 0 0`);
  return merge([
    under(CPUS, { online: listOf(() => true), possible: `0-${Math.max(...cpus.map(({ id }) => id))}` }),
    under('proc', { stat: ['cpu  1 1 1 1 1 1 1 0 0 0', ...times, 'btime 1700000000'].join('\n') }),
    ...cpus.map(filesOf),
  ]);
}

export interface PmuFixture {
  type: number;
  cpus?: string;
  cpumask?: string;
  format?: Record<string, string>;
  events?: Record<string, string>;
}

export function pmuFiles(name: string, { format = {}, events = {}, ...attributes }: PmuFixture): Files {
  const directory = `${PMUS}/${name}`;
  return merge([
    under(directory, attributes),
    under(`${directory}/format`, format),
    under(`${directory}/events`, events),
  ]);
}

/** An IIO unit of an Intel server, with its root port on each die. `field` takes all of its terms. */
export function iioFiles(unit: number, pmu: PmuFixture, ports: string[], field = 'config'): Files {
  const name = `uncore_iio_${unit}`;
  const bits = { event: '0-7', umask: '8-15', ch_mask: '36-43', fc_mask: '44-46' };
  const format = Object.fromEntries(Object.entries(bits).map(([term, range]) => [term, `${field}:${range}`]));
  return merge([
    pmuFiles(name, { ...pmu, format }),
    ...ports.map((port, die) => under(`${PMUS}/${name}`, { [`die${die}`]: port })),
  ]);
}

/** A tracefs with these `system:name` tracepoints and their ids. */
export function tracepointFiles(ids: Record<string, number>): Files {
  return merge(
    Object.entries(ids).map(([tracepoint, id]) => {
      const [system, name] = tracepoint.split(':');
      return under('sys/kernel/tracing/events', {
        enable: 0,
        [`${system}/enable`]: 0,
        [`${system}/${name}/id`]: id,
      });
    }),
  );
}

const EVERY_KERNEL = merge([
  pmuFiles('software', { type: 1 }),
  pmuFiles('tracepoint', { type: 2 }),
  under('proc/sys/kernel', { perf_event_paranoid: 2, nmi_watchdog: 0 }),
]);

const INTEL_CORE = {
  format: {
    event: 'config:0-7',
    umask: 'config:8-15',
    edge: 'config:18',
    inv: 'config:23',
    cmask: 'config:24-31',
    ldlat: 'config1:0-15',
    offcore_rsp: 'config1:0-63',
  },
  events: {
    'cpu-cycles': 'event=0x3c',
    instructions: 'event=0xc0',
    'mem-loads': 'event=0xcd,umask=0x1,ldlat=3',
  },
};
const MSR = pmuFiles('msr', { type: 9, format: { event: 'config:0-63' }, events: { tsc: 'event=0x00' } });

function intelInfo(model: number, name: string, flags = ''): Files {
  const lines = ['processor\t: 0', 'vendor_id\t: GenuineIntel', 'cpu family\t: 6', `model\t\t: ${model}`];
  lines.push(`model name\t: ${name}`, 'stepping\t: 8', `flags\t\t: fpu tsc msr${flags}`, '');
  return under('proc', { cpuinfo: lines.join('\n') });
}

/** 2 sockets × 2 cores × 2 threads: CPUs 0-1,4-5 are socket 0, and CPU n + 4 is the sibling of CPU n. */
export function twoSockets(): Files {
  const memoryController = (index: number) =>
    pmuFiles(`uncore_imc_${index}`, {
      type: 20 + index,
      cpumask: '0,2',
      format: { event: 'config:0-7', umask: 'config:8-15' },
      events: {
        clockticks: 'event=0x01,umask=0x01',
        cas_count_read: 'event=0x05,umask=0xcf',
        'cas_count_read.scale': '6.103515625e-5',
        'cas_count_read.unit': 'MiB',
      },
    });
  return merge([
    EVERY_KERNEL,
    MSR,
    intelInfo(143, 'Intel(R) Xeon(R) Gold 6430'),
    cpuFiles(
      count(8).map((id) => {
        const socket = (id >> 1) & 1;
        return { id, socket, die: 0, cluster: id & 1, coreId: id & 1, node: socket };
      }),
    ),
    pmuFiles('cpu', { type: 4, ...INTEL_CORE }),
    ...count(2).map(memoryController),
    pmuFiles('power', {
      type: 12,
      cpumask: '0,2',
      format: { event: 'config:0-7' },
      events: {
        'energy-pkg': 'event=0x02',
        'energy-pkg.scale': '2.3283064365386962890625e-10',
        'energy-pkg.unit': 'Joules',
      },
    }),
    tracepointFiles({ 'sched:sched_switch': 316, 'sched:sched_wakeup': 318, 'syscalls:sys_enter_read': 701 }),
  ]);
}

/** CPUs 0-3 are two performance cores (`cpu_core`, type 4), and 4-7 four efficiency cores (`cpu_atom`, type 10). */
export function hybrid(): Files {
  return merge([
    EVERY_KERNEL,
    MSR,
    intelInfo(154, '12th Gen Intel(R) Core(TM) i3-1215U'),
    cpuFiles(
      [0, 0, 4, 4, 8, 9, 10, 11].map((coreId, id) => ({
        id,
        socket: 0,
        die: 0,
        cluster: (coreId >> 2) * 8,
        coreId,
      })),
    ),
    pmuFiles('cpu_core', {
      type: 4,
      cpus: '0-3',
      format: INTEL_CORE.format,
      events: { ...INTEL_CORE.events, slots: 'event=0x00,umask=0x4' },
    }),
    pmuFiles('cpu_atom', {
      type: 10,
      cpus: '4-7',
      format: INTEL_CORE.format,
      events: { ...INTEL_CORE.events, 'mem-loads': 'event=0xd0,umask=0x5,ldlat=3' },
    }),
  ]);
}

/** Two clusters of two cores. `core_id` starts again in each, and there are no die or cache ids. */
export function arm64Clusters(): Files {
  const info = ['processor\t: 0', 'CPU implementer\t: 0x41', 'CPU architecture: 8', 'CPU variant\t: 0x3'];
  return merge([
    EVERY_KERNEL,
    under('proc', { cpuinfo: [...info, 'CPU part\t: 0xd0c', 'CPU revision\t: 1', ''].join('\n') }),
    cpuFiles(
      count(4).map((id) => ({ id, socket: 0, cluster: id >> 1, coreId: id & 1 })),
      { cacheIds: false },
    ),
    pmuFiles('armv8_pmuv3_0', {
      type: 8,
      cpus: '0-3',
      format: { event: 'config:0-15', long: 'config1:0' },
      events: { cpu_cycles: 'event=0x0011', inst_retired: 'event=0x0008' },
    }),
  ]);
}

/** Two CPUs, no hardware counters and no tracefs. */
export function vmWithoutPmu(): Files {
  return merge([
    EVERY_KERNEL,
    MSR,
    intelInfo(143, 'Intel(R) Xeon(R) Processor', ' hypervisor'),
    cpuFiles(count(2).map((id) => ({ id, socket: 0, die: 0, cluster: id, coreId: id }))),
  ]);
}
