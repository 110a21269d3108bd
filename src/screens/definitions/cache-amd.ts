// Linux maps no LLC event on Zen, whose L3 has a PMU of its own that cannot follow a task. From Zen 3 on, the core
// counts demand fills of its data cache by their source, which tells reads that hit the L3 from those that missed.
import type { CpuIdentity } from '../../host/cpu-identity.js';
import type { ScreenDefinition } from '../screen.js';
import { CACHE_SCREEN } from './generic.js';

/** ls_dmnd_fills_from_sys, whose unit mask selects the sources. */
const DEMAND_FILLS = 0x43;
/** The L3, or another L2 of the same core complex. */
const OWN_COMPLEX = 0x02;
/** The caches of other complexes and memory, each near and far. */
const BEYOND_COMPLEX = 0x04 | 0x08 | 0x10 | 0x40;
/** CXL and the like, from Zen 4 on. */
const EXTENSION_MEMORY = 0x80;

function sourcesOfMisses({ vendor, family, model }: CpuIdentity): number | undefined {
  if (vendor !== 'AuthenticAMD' || (family !== 0x19 && family !== 0x1a)) return undefined;
  const isZen3 = family === 0x19 && [0, 2, 4, 5].includes(model >> 4);
  return isZen3 ? BEYOND_COMPLEX : BEYOND_COMPLEX | EXTENSION_MEMORY;
}

/** The `cache` screen for Zen 3 to 6. Its counters and columns have the same names as on other CPUs. */
export function amdCacheScreen(cpu: CpuIdentity): ScreenDefinition | undefined {
  const misses = sourcesOfMisses(cpu);
  if (misses === undefined) return undefined;
  const sources = new Map([
    ['LLC-loads', misses | OWN_COMPLEX],
    ['LLC-load-misses', misses],
  ]);
  const counters = CACHE_SCREEN.counters.map((counter) => {
    const mask = sources.get(counter.event ?? '');
    if (mask === undefined) return counter;
    return { ...counter, event: `r${((mask << 8) | DEMAND_FILLS).toString(16)}/name=${counter.event}/` };
  });
  return { ...CACHE_SCREEN, counters };
}
