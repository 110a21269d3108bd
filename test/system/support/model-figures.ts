// What each hardware screen must show for a memory-bound task on the model PMU, worked out from its rates.c.
import type { ModelName } from '../guest/model-pmu.js';

export interface Figure {
  /** The gauge's name, after `hwc_<scope>_`. */
  gauge: string;
  /** The column's header in top. */
  header: string;
  value: number;
  /** The same figure from perf's counts: the first event over the second, times the factor. */
  perf?: [string, string, number];
}

type Row = [gauge: string, header: string, value: number, over?: string, under?: string, factor?: number];

const figures = (prefix: string, rows: Row[]): Figure[] =>
  rows.map(([name, header, value, over, under, factor = 1]) => ({
    gauge: prefix + name,
    header,
    value,
    perf: over && under ? [over, under, factor] : undefined,
  }));

const shares = (rows: Row[]) =>
  figures('topdown_', rows).map((row) => ({ ...row, gauge: `${row.gauge}_ratio` }));

function topdownOf(model: ModelName) {
  const ofSlots = (event: string) => (model === 'sapphire-rapids' ? [`topdown-${event}`, 'slots'] : []) as [];
  const zen = model === 'zen4';
  return shares([
    ['frontend_bound', 'FRONT', 0.09],
    ['bad_speculation', 'BADSP', 0.06],
    ['backend_bound', 'BACK', zen ? 0.7 : 0.75, ...ofSlots('be-bound')],
    ['retiring', 'RETIR', 0.1, ...ofSlots('retiring')],
    ...(zen ? [['smt_contention', 'SMT', 0.05] as Row] : []),
    ['fetch_latency', 'FLAT', 0.055],
    ['fetch_bandwidth', 'FBW', 0.035],
    ['branch_mispredicts', 'MISP', 0.02, ...ofSlots('br-mispredict')],
    ['machine_clears', 'CLR', 0.04],
    ['memory_bound', 'MEM', 0.6, ...ofSlots('mem-bound')],
    ['core_bound', 'CORE', zen ? 0.1 : 0.15],
    ['heavy_operations', 'HEAVY', 0.025, ...ofSlots('heavy-ops')],
    ['light_operations', 'LIGHT', 0.075],
  ]);
}

/** The hybrid formulas do not correct for dropped operations, which the large core gives to the front end. */
export const hybridTopdown = (core: 'large' | 'small') =>
  shares([
    ['frontend_bound', 'FRONT', core === 'large' ? 0.1 : 0.09],
    ['bad_speculation', 'BADSP', core === 'large' ? 0.05 : 0.06],
    ['backend_bound', 'BACK', 0.75],
    ['retiring', 'RETIR', 0.1],
  ]);

/** The screens that can follow a task, by name. Zen has neither bus cycles nor generic LLC events. */
export function taskFigures(model: ModelName) {
  const zen = model === 'zen4';
  const [llcLoads, llcMisses] = zen ? ['rde43', 'rdc43'] : ['LLC-loads', 'LLC-load-misses'];
  return {
    overview: figures('', [
      ['ipc', 'IPC', 0.25, 'instructions', 'cycles'],
      ['cache_miss_ratio', 'MISS/REF', 0.5, 'cache-misses', 'cache-references'],
      ['cache_mpki', 'MPKI', 50, 'cache-misses', 'instructions', 1000],
      ['branch_miss_ratio', 'BMIS/BR', 0.02, 'branch-misses', 'branches'],
      ['branch_mpki', 'BMPKI', 2, 'branch-misses', 'instructions', 1000],
    ]),
    default: figures('default_', [
      ['ipc', 'IPC', 0.25],
      ['percent_miss', '%MISS', 5],
      ['percent_bmis', '%BMIS', 0.2],
      ...(zen ? [] : [['percent_bus', '%BUS', 0.2, 'bus-cycles', 'instructions'] as Row]),
    ]),
    branch: figures('branch_', [
      ['percent_mis_i', '%MIS/I', 0.2],
      ['percent_misp', '%MISP', 2],
      ['percent_br_i', '%BR/I', 10, 'branches', 'instructions', 100],
    ]),
    cache: figures('cache_', [
      ['l1d_miss_ratio', 'L1D-MISS', 0.4, 'L1-dcache-load-misses', 'L1-dcache-loads'],
      ['l1d_mpki', 'L1D-MPKI', 160, 'L1-dcache-load-misses', 'instructions', 1000],
      ['l1i_mpki', 'L1I-MPKI', 6, 'L1-icache-load-misses', 'instructions', 1000],
      ['llc_miss_ratio', 'LLC-MISS', 0.6, llcMisses, llcLoads],
      ['llc_mpki', 'LLC-MPKI', 48, llcMisses, 'instructions', 1000],
    ]),
    tlb: figures('tlb_', [
      ['data_miss_ratio', 'DTLB-MISS', 0.05, 'dTLB-load-misses', 'dTLB-loads'],
      ['data_mpki', 'DTLB-MPKI', 20, 'dTLB-load-misses', 'instructions', 1000],
      ['instruction_mpki', 'ITLB-MPKI', 4, 'iTLB-load-misses', 'instructions', 1000],
    ]),
    topdown: topdownOf(model),
  };
}

/** The screens of a socket, by name. The second socket counts twice as fast as the first. */
export function socketFigures(model: ModelName, socket: number) {
  const times = socket + 1;
  return {
    memory: figures('memory_', [
      ['read_bytes_per_second', 'READ-B/s', 640e6 * times],
      ['write_bytes_per_second', 'WRITE-B/s', 128e6 * times],
    ]),
    power: figures('power_', [
      ['package_watts', 'PKG-W', 50 * times],
      ...(model === 'zen4' ? [] : [['dram_watts', 'DRAM-W', 8 * times] as Row]),
    ]),
  };
}
