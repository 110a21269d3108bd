// AMD's pipeline utilization analysis. The slots are a thread's own, so the shares hold for a task too.
import { matchesCpuId } from '../../events/vendor/cpu-id.js';
import type { CpuIdentity } from '../../host/cpu-identity.js';
import type { TopdownMethod } from './topdown-shares.js';

const ZEN_4 = 'AuthenticAMD-25-[16-9A-F][0-9A-F]';
/** The two have the same width, and the same codes for these events. */
const ZEN_5_AND_6 = 'AuthenticAMD-26-[0-9A-F]+';

function zen(width: number, restarts: string): TopdownMethod {
  return {
    events: {
      ls_not_halted_cyc: 'cpu/event=0x76/',
      'de_no_dispatch_per_slot.no_ops_from_frontend': 'cpu/event=0x1a0,umask=0x01/',
      'de_no_dispatch_per_slot.backend_stalls': 'cpu/event=0x1a0,umask=0x1e/',
      'de_no_dispatch_per_slot.smt_contention': 'cpu/event=0x1a0,umask=0x60/',
      'de_src_op_disp.all': 'cpu/event=0xaa,umask=0x07/',
      ex_ret_ops: 'cpu/event=0xc1/',
      empty_frontend_cycles: `cpu/event=0x1a0,umask=0x01,cmask=${width}/`,
      ex_ret_brn_misp: 'cpu/event=0xc3/',
      pipeline_restarts: restarts,
      'ex_no_retire.not_complete': 'cpu/event=0xd6,umask=0x02/',
      'ex_no_retire.load_not_complete': 'cpu/event=0xd6,umask=0xa2/',
      ex_ret_ucode_ops: 'cpu/event=0x1c2/',
    },
    terms: { all_slots: `${width} * ls_not_halted_cyc` },
    shares: {
      frontend_bound: 'de_no_dispatch_per_slot.no_ops_from_frontend / all_slots',
      bad_speculation: '(de_src_op_disp.all - ex_ret_ops) / all_slots',
      backend_bound: 'de_no_dispatch_per_slot.backend_stalls / all_slots',
      retiring: 'ex_ret_ops / all_slots',
      smt_contention: 'de_no_dispatch_per_slot.smt_contention / all_slots',
      fetch_latency: `${width} * empty_frontend_cycles / all_slots`,
      fetch_bandwidth: 'frontend_bound - fetch_latency',
      branch_mispredicts: 'bad_speculation * ex_ret_brn_misp / (ex_ret_brn_misp + pipeline_restarts)',
      machine_clears: 'bad_speculation - branch_mispredicts',
      memory_bound: 'backend_bound * ex_no_retire.load_not_complete / ex_no_retire.not_complete',
      core_bound: 'backend_bound - memory_bound',
      heavy_operations: 'ex_ret_ucode_ops / all_slots',
      light_operations: 'retiring - heavy_operations',
    },
  };
}

export function amdTopdown(cpu: CpuIdentity): TopdownMethod | undefined {
  if (matchesCpuId(ZEN_4, cpu)) return zen(6, 'cpu/event=0x96/');
  return matchesCpuId(ZEN_5_AND_6, cpu) ? zen(8, 'cpu/event=0x9f,umask=0x01/') : undefined;
}
