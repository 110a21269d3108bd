import { EventCatalog } from '../events/catalog.js';
import type { EventGroup } from '../events/event.js';
import { cpuIdOf } from '../events/vendor/cpu-id.js';
import type { CpuIdentity } from '../host/cpu-identity.js';
import { buildPlan } from '../plan/build-plan.js';
import type { Plan } from '../plan/plan.js';
import { builtInScreens } from '../screens/built-in.js';
import { hostScreens } from '../screens/host-screens.js';
import { unavailableScreen } from '../screens/metrics/metric-screen.js';
import type { Remarks, Screen } from '../screens/screen.js';
import { selectScreens, unknownScreen } from '../screens/select.js';
import { findVendorScreen, vendorScreenNames } from '../screens/vendor-screens.js';
import { at } from '../support/setting.js';
import { didYouMean } from '../support/suggest.js';
import type { Config } from './config.js';
import type { DefinedScreens } from './inline-screens.js';
import { hostPaths } from './settings/paths.js';
import { cpusToCount } from './settings/targets.js';
import { catalogOptions } from './settings/vendor.js';

export interface LoadedPlan extends Remarks {
  readonly plan: Plan;
  /** All that can be chosen, the user's own first. */
  readonly screens: readonly Screen[];
}

/** The loaders are imported only when there is something to load, because their libraries are costly. */
async function definedScreens(config: Config, cpu: CpuIdentity): Promise<DefinedScreens[]> {
  const defined: DefinedScreens[] = [];
  for (const { value: file } of config['screens.file']) {
    const { loadScreensFile } = await import('../screens/load.js');
    defined.push(loadScreensFile(file, cpu));
  }
  const inline = config.sections.get('screens.inline');
  if (inline) {
    const { inlineScreens } = await import('./inline-screens.js');
    defined.push(inlineScreens(inline, cpu));
  }
  return defined;
}

/** The events that are named in neither perf's syntax nor a screen. */
export async function foreignEvents(
  config: Config,
  catalog: EventCatalog,
  warnings: string[] = [],
): Promise<EventGroup[]> {
  const groups: EventGroup[] = [];
  for (const { value, where } of config['pfm-events']) {
    const { parsePfmEvents } = await import('../engine/libpfm.js');
    groups.push(...at(where, () => parsePfmEvents(value, catalog)));
  }
  const file = config['events.cadvisor-file'];
  if (file === undefined) return groups;
  const { loadCadvisorEvents } = await import('./cadvisor.js');
  return [...groups, ...loadCadvisorEvents(file, catalog, warnings)];
}

/** A fleet's config may name a metric for a CPU that the folder does not cover, so that is no mistake. */
function vendorScreen(name: string, known: readonly string[], catalog: EventCatalog): Screen | undefined {
  if (catalog.options.eventsDir === undefined) return undefined;
  if (catalog.vendor.metrics.length > 0) return findVendorScreen(name, catalog);
  if (didYouMean(name, known)) return undefined;
  const reason = `--events.dir has no metrics for this CPU (${cpuIdOf(catalog.cpu)})`;
  return unavailableScreen({ name, description: "A vendor's metric" }, reason);
}

export function catalogFor(config: Config): EventCatalog {
  return new EventCatalog(hostPaths(config), {
    ...catalogOptions(config),
    cpus: cpusToCount(config['cpu.list'], hostPaths(config).sysfs).cpuList,
    excludeGuests: config['events.guests'] === 'exclude',
  });
}

/** `more` adds screens that the config does not name. */
export async function loadPlan(config: Config, more: readonly DefinedScreens[] = []): Promise<LoadedPlan> {
  const catalog = catalogFor(config);
  const { cpu } = catalog;
  const builtIn = [...builtInScreens(cpu), ...hostScreens(catalog)];
  const defined = [...(await definedScreens(config, cpu)), ...more];
  const own = defined.flatMap(({ screens }) => screens);

  // Each is tried alone first, so that a refusal can give its flag or line.
  const names = config.screen.map(({ value, where }) =>
    at(where, () => {
      const known = [...own, ...builtIn].map(({ name }) => name);
      if (known.includes(value)) return value;
      const screen = vendorScreen(value, known, catalog);
      if (!screen) throw unknownScreen(value, [...own, ...builtIn], vendorScreenNames(catalog));
      if (!builtIn.some(({ name }) => name === screen.name)) builtIn.push(screen);
      return screen.name;
    }),
  );
  for (const { value, where } of config.event) at(where, () => catalog.parse(value));

  const events = config.event.map(({ value }) => value);
  const ofFiles = [...config.warnings];
  const groups = await foreignEvents(config, catalog, ofFiles);
  const absent = groups.flatMap((group) => group.events).flatMap(({ absence }) => absence ?? []);
  const screens = selectScreens(names, builtIn, own);
  const { plan, warnings, notes } = buildPlan({ screens, events, groups, catalog });
  return {
    plan,
    screens: [...own, ...builtIn.filter(({ name }) => !own.some((screen) => screen.name === name))],
    warnings: [...ofFiles, ...defined.flatMap((file) => file.warnings), ...warnings],
    notes: [...defined.flatMap((file) => file.notes), ...notes, ...absent],
  };
}
