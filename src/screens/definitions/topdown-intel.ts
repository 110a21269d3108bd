// The formulas are those of Intel's top-down microarchitecture analysis (TMA), as intel/perfmon publishes them.
import type { EventCatalog } from '../../events/catalog.js';
import { HostConstants } from '../metrics/constants.js';
import type { TopdownMethod } from './topdown-shares.js';

const SKYLAKE_MODELS = [0x4e, 0x5e, 0x55, 0x8e, 0x9e, 0xa5, 0xa6];
const ICE_LAKE_MODELS = [0x6a, 0x6c, 0x7d, 0x7e, 0x8c, 0x8d, 0xa7];
const SAPPHIRE_RAPIDS_MODELS = [0x8f, 0xcf, 0xad, 0xae];
const CLEARWATER_FOREST_MODELS = [0xdd];

const LEVEL_1_EVENTS = ['topdown-fe-bound', 'topdown-bad-spec', 'topdown-be-bound', 'topdown-retiring'];
const LEVEL_2_EVENTS = [
  'topdown-fetch-lat',
  'topdown-br-mispredict',
  'topdown-mem-bound',
  'topdown-heavy-ops',
];

const escaped = (event: string): string => event.replaceAll('-', '\\-');
const fraction = (name: string): string => `${escaped(`topdown-${name}`)} / all_slots`;

/** With SMT, slots belong to the core: the `any` events count both threads, and so hold only for whole cores. */
function skylake(smtOn: boolean): TopdownMethod {
  const [any, suffix, threads] = smtOn ? [',any=1', '_any', 2] : ['', '', 1];
  return {
    events: {
      [`cpu_clk_unhalted.thread${suffix}`]: `cpu/event=0x3c${any}/`,
      [`int_misc.recovery_cycles${suffix}`]: `cpu/event=0x0d,umask=0x01${any}/`,
      'idq_uops_not_delivered.core': 'cpu/event=0x9c,umask=0x01/',
      'uops_issued.any': 'cpu/event=0x0e,umask=0x01/',
      'uops_retired.retire_slots': 'cpu/event=0xc2,umask=0x02/',
    },
    terms: {
      all_slots: `4 * cpu_clk_unhalted.thread${suffix} / ${threads}`,
      recovery_slots: `4 * int_misc.recovery_cycles${suffix} / ${threads}`,
    },
    shares: {
      frontend_bound: 'idq_uops_not_delivered.core / all_slots',
      bad_speculation: '(uops_issued.any - uops_retired.retire_slots + recovery_slots) / all_slots',
      backend_bound: '1 - frontend_bound - (uops_issued.any + recovery_slots) / all_slots',
      retiring: 'uops_retired.retire_slots / all_slots',
    },
  };
}

/** The kernel's four events as they are. On a hybrid CPU they add up over both kinds of core. */
const UNCORRECTED: TopdownMethod = {
  events: {},
  terms: { all_slots: LEVEL_1_EVENTS.map(escaped).join(' + ') },
  shares: {
    frontend_bound: fraction('fe-bound'),
    bad_speculation: fraction('bad-spec'),
    backend_bound: fraction('be-bound'),
    retiring: fraction('retiring'),
  },
};

/** These are ordinary events, so their codes work on a kernel that does not list them. */
const CLEARWATER_FOREST: TopdownMethod = {
  ...UNCORRECTED,
  events: {
    'topdown-fe-bound': 'cpu/event=0x9c,umask=0x01/',
    'topdown-bad-spec': 'cpu/event=0x73/',
    'topdown-be-bound': 'cpu/event=0xa4,umask=0x02/',
    'topdown-retiring': 'cpu/event=0xc2,umask=0x02/',
  },
};

const CORRECTED_SHARES = {
  ...UNCORRECTED.shares,
  frontend_bound: `${fraction('fe-bound')} - int_misc.uop_dropping / slots`,
  bad_speculation: '1 - frontend_bound - backend_bound - retiring',
};

const ICE_LAKE: TopdownMethod = {
  events: {
    'int_misc.uop_dropping': 'cpu/event=0x0d,umask=0x10/',
    'int_misc.clears_count': 'cpu/event=0x0d,umask=0x01,cmask=1,edge=1/',
  },
  terms: UNCORRECTED.terms,
  shares: {
    ...CORRECTED_SHARES,
    backend_bound: `${fraction('be-bound')} + 5 * int_misc.clears_count / slots`,
  },
};

const SAPPHIRE_RAPIDS: TopdownMethod = {
  events: { 'int_misc.uop_dropping': 'cpu/event=0xad,umask=0x10/' },
  terms: UNCORRECTED.terms,
  shares: CORRECTED_SHARES,
};

function withLevel2(method: TopdownMethod): TopdownMethod {
  const correction = 'int_misc.uop_dropping' in method.events ? ' - int_misc.uop_dropping / slots' : '';
  const shares = {
    fetch_latency: fraction('fetch-lat') + correction,
    fetch_bandwidth: 'frontend_bound - fetch_latency',
    branch_mispredicts: fraction('br-mispredict'),
    machine_clears: 'bad_speculation - branch_mispredicts',
    memory_bound: fraction('mem-bound'),
    core_bound: 'backend_bound - memory_bound',
    heavy_operations: fraction('heavy-ops'),
    light_operations: 'retiring - heavy_operations',
  };
  return { ...method, shares: { ...method.shares, ...shares } };
}

export function intelTopdown(catalog: EventCatalog): TopdownMethod | undefined {
  const { cpu, corePmus } = catalog;
  const isOneOf = (models: readonly number[]): boolean => cpu.family === 6 && models.includes(cpu.model);
  const allCoresHave = (events: readonly string[]): boolean =>
    corePmus.every((pmu) => events.every((event) => pmu.aliasNames.includes(event)));
  if (isOneOf(SKYLAKE_MODELS)) {
    const { smtOn } = new HostConstants(catalog);
    // A hypervisor withholds `any`, and may hide that the core is shared.
    const isCountable = corePmus[0]?.formatNames.includes('any') && !cpu.virtual;
    return isCountable ? skylake(smtOn) : undefined;
  }
  if (isOneOf(CLEARWATER_FOREST_MODELS)) return CLEARWATER_FOREST;
  if (!allCoresHave(LEVEL_1_EVENTS)) return undefined;
  if (isOneOf(ICE_LAKE_MODELS)) return ICE_LAKE;
  const method = isOneOf(SAPPHIRE_RAPIDS_MODELS) ? SAPPHIRE_RAPIDS : UNCORRECTED;
  return allCoresHave(LEVEL_2_EVENTS) ? withLevel2(method) : method;
}
