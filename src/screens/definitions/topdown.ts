import type { EventCatalog } from '../../events/catalog.js';
import { NO_CORE_PMU, NoCorePmuError } from '../../events/errors.js';
import { cpuIdOf } from '../../events/vendor/cpu-id.js';
import type { HostScreen, ScreenTemplate } from '../metrics/template.js';
import { amdTopdown } from './topdown-amd.js';
import { armTopdown } from './topdown-arm.js';
import { intelTopdown } from './topdown-intel.js';
import { SHARES, THRESHOLDS, type TopdownMethod } from './topdown-shares.js';

function methodFor(catalog: EventCatalog): TopdownMethod | undefined {
  const { arch, vendor } = catalog.cpu;
  if (arch === 'arm64') return armTopdown(catalog);
  if (vendor === 'AuthenticAMD') return amdTopdown(catalog.cpu);
  return vendor === 'GenuineIntel' ? intelTopdown(catalog) : undefined;
}

function recipeAt(level: number, catalog: EventCatalog): ScreenTemplate | string {
  if (!catalog.hasCorePmu) throw new NoCorePmuError(NO_CORE_PMU);
  const method = methodFor(catalog);
  if (!method) {
    return `the PMU of this CPU (${cpuIdOf(catalog.cpu)}) offers no top-down events; they need Intel from Skylake on with a kernel that knows the CPU, AMD Zen 4 to 6, or an Arm core that counts slots`;
  }
  const shown = SHARES.filter(([shareLevel, name]) => shareLevel <= level && method.shares[name]);
  const columns = shown.map(([, name, header, what]) => ({
    name,
    header,
    description: `Share of pipeline slots ${what}`,
    threshold: THRESHOLDS[name],
    // Operands that were multiplexed apart are estimates, and can overshoot.
    formula: `min(1, max(0, ${method.shares[name]}))`,
    places: 2,
    unit: '%',
  }));
  return { events: method.events, terms: method.terms, columns };
}

export function topdownAt(level: number): HostScreen {
  return {
    name: 'topdown',
    description: "Where the pipeline's slots go: front end, bad speculation, back end or useful work",
    template: (catalog) => recipeAt(level, catalog),
  };
}
