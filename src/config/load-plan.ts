import { EventCatalog } from '../events/catalog.js';
import type { EventGroup } from '../events/event.js';
import { cpuIdOf } from '../events/vendor/cpu-id.js';
import type { CpuIdentity } from '../host/cpu-identity.js';
import { buildPlan } from '../plan/build-plan.js';
import type { Plan } from '../plan/plan.js';
import { builtInScreens } from '../screens/built-in.js';
import { hostScreens } from '../screens/host-screens.js';
import { unavailableScreen } from '../screens/metrics/metric-screen.js';
import type { DefinedScreens, Remarks, Screen } from '../screens/screen.js';
import { selectScreens, unknownScreen } from '../screens/select.js';
import { findVendorScreen, vendorScreenNames } from '../screens/vendor-screens.js';
import { Mistakes, mapAll } from '../support/mistakes.js';
import { at } from '../support/setting.js';
import { didYouMean } from '../support/suggest.js';
import type { Config } from './config.js';
import { hostPaths } from './settings/paths.js';
import { cpusToCount } from './settings/targets.js';
import { catalogOptions } from './settings/vendor.js';

export interface LoadedPlan extends Remarks {
  readonly plan: Plan;
  /** All that can be chosen, the user's own first. */
  readonly screens: readonly Screen[];
}

/**
 * A source that cannot be read at all gives undefined.
 * The loaders are imported only when there is something to load, because their libraries are costly.
 */
async function definedScreens(
  config: Config,
  cpu: CpuIdentity,
  mistakes: Mistakes,
): Promise<(DefinedScreens | undefined)[]> {
  const defined: (DefinedScreens | undefined)[] = [];
  for (const { value: file } of config['screens.file']) {
    const { loadSoundScreens } = await import('../screens/load.js');
    defined.push(mistakes.attempt(() => loadSoundScreens(file, cpu, mistakes)));
  }
  const inline = config.sections.get('screens.inline');
  if (inline) {
    const { screensFromYaml } = await import('../screens/yaml-screens.js');
    defined.push(mistakes.attempt(() => screensFromYaml(inline, cpu, mistakes)));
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
  if (config['pfm-events'].length > 0) {
    const { parsePfmEvents } = await import('../engine/kernel/libpfm.js');
    groups.push(
      ...mapAll(config['pfm-events'], ({ value, where }) =>
        at(where, () => parsePfmEvents(value, catalog)),
      ).flat(),
    );
  }
  const file = config['events.cadvisor-file'];
  if (file === undefined) return groups;
  const { loadCadvisorEvents } = await import('./cadvisor.js');
  return [...groups, ...loadCadvisorEvents(file, catalog, warnings)];
}

/** A fleet's config may name a metric for a CPU that the folder does not cover, so that is no mistake. */
function vendorScreen(name: string, known: readonly string[], catalog: EventCatalog): Screen | undefined {
  if (catalog.vendorFiles.directory === undefined) return undefined;
  if (catalog.vendor.metrics.length > 0) return findVendorScreen(name, catalog);
  if (didYouMean(name, known)) return undefined;
  const reason = `the vendor's files have no metrics for this CPU (${cpuIdOf(catalog.cpu)})`;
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
  const mistakes = new Mistakes();
  const sources = [...(await definedScreens(config, cpu, mistakes)), ...more];
  const defined = sources.filter((source) => source !== undefined);
  const own = defined.flatMap(({ screens }) => screens);

  // Each is tried alone first, so that a refusal can give its flag or line.
  const names = mistakes.map(config.screen, ({ value, where }) =>
    at(where, () => {
      const known = [...own, ...builtIn].map(({ name }) => name);
      if (known.includes(value)) return value;
      const screen = vendorScreen(value, known, catalog);
      // A source that could not be read may well define it.
      if (!screen && sources.includes(undefined)) return [];
      if (!screen) throw unknownScreen(value, [...own, ...builtIn], vendorScreenNames(catalog));
      if (!builtIn.some(({ name }) => name === screen.name)) builtIn.push(screen);
      return screen.name;
    }),
  );
  const events = mistakes.map(config.event, ({ value, where }) => {
    at(where, () => catalog.parse(value));
    return value;
  });
  const ofFiles = [...config.warnings];
  const groups = (await foreignEvents(config, catalog, ofFiles).catch(mistakes.keep)) ?? [];
  const absent = groups.flatMap((group) => group.events).flatMap(({ absence }) => absence ?? []);
  const screens = selectScreens(names.flat(), builtIn, own);
  const built = mistakes.attempt(() => buildPlan({ screens, events, groups, catalog }));
  if (!built || mistakes.count > 0) throw mistakes.toError();
  const { plan, warnings, notes } = built;
  return {
    plan,
    screens: [...own, ...builtIn.filter(({ name }) => !own.some((screen) => screen.name === name))],
    warnings: [...ofFiles, ...defined.flatMap((file) => file.warnings), ...warnings],
    notes: [...defined.flatMap((file) => file.notes), ...notes, ...absent],
  };
}
