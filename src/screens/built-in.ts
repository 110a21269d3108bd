import type { CpuIdentity } from '../host/cpu-identity.js';
import { matchesCpu } from './cpu-match.js';
import { amdCacheScreen } from './definitions/cache-amd.js';
import { CACHE_SCREEN, OVERVIEW_SCREEN, SCHEDULING_SCREEN, tlbScreen } from './definitions/generic.js';
import { INTEL_FAMILIES } from './definitions/intel-legacy.js';
import { BRANCH_SCREEN, DEFAULT_SCREEN } from './definitions/tiptop.js';
import { resolveScreen } from './resolve.js';
import type { Screen } from './screen.js';

/** tiptop's screens for this CPU, in its order, then ours. */
export function builtInScreens(cpu: CpuIdentity): Screen[] {
  const forModel = INTEL_FAMILIES.find((family) => matchesCpu(family, cpu))?.screens ?? [];
  return [
    DEFAULT_SCREEN,
    BRANCH_SCREEN,
    ...forModel,
    OVERVIEW_SCREEN,
    amdCacheScreen(cpu) ?? CACHE_SCREEN,
    tlbScreen(cpu),
    SCHEDULING_SCREEN,
  ].map((definition) => resolveScreen(definition, cpu).screen);
}
