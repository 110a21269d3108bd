// Before Linux 6.6, Arm's driver refuses a generic event that names its PMU, as one on big.LITTLE must.
// In 6.1 it also takes `branches` for an event that Neoverse N1, N2, V1 and V2 lack, and so refuses it there.
// The PMU lists the same event in sysfs under the architecture's name.
import type { Pmu } from '../host/pmus.js';
import type { EventCode } from './event.js';
import { genericEventOf } from './generic.js';
import { parseTerms } from './syntax.js';
import { encodeTerms } from './terms.js';

/** The events that the driver would choose, the preferred one first. Apple's PMUs use perf's own names. */
const SYSFS_NAMES: Readonly<Record<string, readonly string[]>> = {
  cycles: ['cpu_cycles', 'cycles'],
  instructions: ['inst_retired', 'instructions'],
  'cache-references': ['l1d_cache'],
  'cache-misses': ['l1d_cache_refill'],
  branches: ['br_retired', 'pc_write_retired'],
  'branch-misses': ['br_mis_pred'],
  'bus-cycles': ['bus_cycles'],
  'stalled-cycles-frontend': ['stall_frontend'],
  'stalled-cycles-backend': ['stall_backend'],
  'L1-dcache-loads': ['l1d_cache'],
  'L1-dcache-load-misses': ['l1d_cache_refill'],
  'L1-icache-loads': ['l1i_cache'],
  'L1-icache-load-misses': ['l1i_cache_refill'],
  'LLC-loads': ['ll_cache_rd'],
  'LLC-load-misses': ['ll_cache_miss_rd'],
  'dTLB-loads': ['l1d_tlb'],
  'dTLB-load-misses': ['l1d_tlb_refill'],
  'iTLB-loads': ['l1i_tlb'],
  'iTLB-load-misses': ['l1i_tlb_refill'],
  'branch-loads': ['br_pred'],
  'branch-load-misses': ['br_mis_pred'],
};

/** The PMU's own code for a generic event, if it lists one. */
export function sysfsCodeOf(pmu: Pmu, { type, config }: EventCode): EventCode | undefined {
  const names = SYSFS_NAMES[genericEventOf(type, config)?.name ?? ''];
  const name = names?.find((each) => pmu.aliasNames.includes(each));
  const alias = name === undefined ? undefined : pmu.alias(name);
  if (!alias) return undefined;
  return { type: pmu.type, config: encodeTerms(pmu, parseTerms(alias.terms, alias.name), alias.name).config };
}
