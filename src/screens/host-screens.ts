import type { EventCatalog } from '../events/catalog.js';
import { smiTemplate, transactionTemplate } from './definitions/intel-extras.js';
import { memoryTemplate, powerTemplate } from './definitions/socket.js';
import { topdownAt } from './definitions/topdown.js';
import { type HostScreen, screenOnHost } from './metrics/template.js';
import type { Screen } from './screen.js';

const HOST_SCREENS: readonly HostScreen[] = [
  topdownAt(2),
  { name: 'memory', description: 'Memory bandwidth of each socket', template: memoryTemplate },
  { name: 'power', description: 'Energy and power of each socket, from RAPL', template: powerTemplate },
  { name: 'transaction', description: "Use of Intel's transactional memory", template: transactionTemplate },
  {
    name: 'smi-cost',
    description: 'System management interrupts and the cycles that they take',
    template: smiTemplate,
  },
];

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
