import type { EventCatalog } from '../events/catalog.js';
import { SMI_COST_SCREEN, TRANSACTION_SCREEN } from './definitions/intel-extras.js';
import { MEMORY_SCREEN, POWER_SCREEN } from './definitions/socket.js';
import { topdownAt } from './definitions/topdown.js';
import { screenOnHost } from './metrics/template.js';
import type { Screen } from './screen.js';

const HOST_SCREENS = [topdownAt(2), MEMORY_SCREEN, POWER_SCREEN, TRANSACTION_SCREEN, SMI_COST_SCREEN];

/** The built-in screens that depend on the host's PMUs. Every host has them all, some of them `unavailable`. */
export function hostScreens(catalog: EventCatalog): Screen[] {
  return HOST_SCREENS.map((screen) => screenOnHost(screen, catalog));
}

export function findHostScreen(name: string, catalog: EventCatalog): Screen | undefined {
  const found = HOST_SCREENS.find((screen) => screen.name === name);
  return found && screenOnHost(found, catalog);
}

/** The screen goes down to `level`, or as far as the CPU goes. */
export function topdownScreen(catalog: EventCatalog, level: number): Screen {
  return screenOnHost(topdownAt(level), catalog);
}
