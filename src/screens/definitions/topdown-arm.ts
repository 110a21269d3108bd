// Stage 1 of Arm's top-down methodology, from the events and the slot count that the kernel lists.
import type { EventCatalog } from '../../events/catalog.js';
import { matchesCpuOrTwin } from '../../events/vendor/cpu-id.js';
import { slotsPerCycle } from '../metrics/constants.js';
import type { TopdownMethod } from './topdown-shares.js';

const EVENTS = [
  'cpu_cycles',
  'stall_slot',
  'stall_slot_frontend',
  'stall_slot_backend',
  'op_retired',
  'op_spec',
];

const PARTS = {
  v1: '0x410fd400',
  n2: '0x410fd490',
  n2r0p3: '0x410fd493',
  v2: '0x410fd4f0',
  v3ae: '0x410fd830',
  v3: '0x410fd840',
  n3: '0x410fd8e0',
};

/** The cycles of recovery from a misprediction that the PMU counts as stalls of the front and of the back end. */
function recoveryOf(is: (part: keyof typeof PARTS) => boolean): { front: string; back: string } {
  if (is('v1')) return { front: '4 * br_mis_pred', back: '0' };
  if (is('n2') || is('v2')) return { front: 'br_mis_pred', back: '3 * br_mis_pred' };
  return { front: is('n3') || is('v3') || is('v3ae') ? 'stall_frontend_flush' : '0', back: '0' };
}

export function armTopdown(catalog: EventCatalog): TopdownMethod | undefined {
  const [pmu, otherKind] = catalog.corePmus;
  const is = (part: keyof typeof PARTS): boolean => matchesCpuOrTwin(PARTS[part], catalog.cpu);
  const slots = slotsPerCycle(catalog) || (is('v1') ? 8 : 0);
  if (!pmu || otherKind || slots === 0 || !EVENTS.every((event) => pmu.aliasNames.includes(event)))
    return undefined;
  // An erratum: before r0p3, N2 counts one stalled slot too many in every cycle.
  const excess = is('n2') && !is('n2r0p3') ? ' - cpu_cycles' : '';
  const { front, back } = recoveryOf(is);
  return {
    events: {
      // Other PMUs, such as a cluster's, have events of the same names.
      ...Object.fromEntries(EVENTS.map((event) => [event, `${pmu.name}/${event}/`])),
      br_mis_pred: `${pmu.name}/event=0x10/`,
      stall_frontend_flush: `${pmu.name}/event=0x8162/`,
    },
    terms: {
      all_slots: `${slots} * cpu_cycles`,
      issued: `1 - (stall_slot${excess}) / all_slots`,
      frontend_recovery: `${front} / cpu_cycles`,
      backend_recovery: `${back} / cpu_cycles`,
    },
    shares: {
      frontend_bound: `(stall_slot_frontend${excess}) / all_slots - frontend_recovery`,
      bad_speculation: '(1 - op_retired / op_spec) * issued + frontend_recovery + backend_recovery',
      backend_bound: 'stall_slot_backend / all_slots - backend_recovery',
      retiring: 'op_retired / op_spec * issued',
    },
  };
}
