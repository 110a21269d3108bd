import type { EventCatalog } from '../events/catalog.js';
import { builtInScreens } from '../screens/built-in.js';
import { findHostScreen, hostScreens, topdownScreen } from '../screens/host-screens.js';
import type { Screen } from '../screens/screen.js';
import { unknownScreen } from '../screens/select.js';
import { findVendorScreen, vendorScreenNames } from '../screens/vendor-screens.js';
import { HostError, UsageError } from '../support/errors.js';
import { quoted } from '../support/printable.js';
import { DEFAULT_METRIC_NAMES, findDefaultMetrics } from './default-metrics.js';
import type { Arguments } from './options/arguments.js';
import { clockOf, NO_EVENTS, targetOf } from './target.js';

const DEEPEST_LEVEL = 2;

function topdownOf(args: Arguments, catalog: EventCatalog): Screen {
  const level = args.integer('td-level', 0) ?? 1;
  const [first, deepest] = [topdownScreen(catalog, 1), topdownScreen(catalog, DEEPEST_LEVEL)];
  const levels = deepest.columns.length > first.columns.length ? DEEPEST_LEVEL : 1;
  if (level > levels && !first.unavailable) {
    throw new UsageError(
      `--td-level goes to ${levels} on this CPU; for more, run "hwc-exporter download-events" and give -M`,
    );
  }
  return level === 1 ? first : deepest;
}

function screensNamed(name: string, own: readonly Screen[], catalog: EventCatalog, clock: string): Screen[] {
  const builtIn = builtInScreens(catalog.cpu);
  for (const screens of [own, builtIn]) {
    const found = screens.filter((screen) => screen.name === name);
    if (found.length > 0) return found;
  }
  const found =
    findHostScreen(name, catalog) ??
    findVendorScreen(name, catalog, { thresholds: true }) ??
    findDefaultMetrics(name, catalog, clock);
  if (found) return [found];
  throw unknownScreen(
    name,
    [...own, ...builtIn, ...hostScreens(catalog)],
    [...vendorScreenNames(catalog), ...DEFAULT_METRIC_NAMES],
  );
}

/** The screens that the flags ask for. `own` are those of the user's files, which win over others of their name. */
export function chosenScreens(args: Arguments, own: readonly Screen[], catalog: EventCatalog): Screen[] {
  const names = new Set(args.values('metrics').flatMap((list) => list.split(',')));
  const clock = clockOf(targetOf(args, catalog.paths, false));
  const screens = [
    ...[...names].flatMap((name) => screensNamed(name, own, catalog, clock)),
    ...(args.has('topdown') ? [topdownOf(args, catalog)] : []),
    ...(['transaction', 'smi-cost'] as const).flatMap(
      (name) => (args.has(name) && findHostScreen(name, catalog)) || [],
    ),
  ];
  const missing = screens.find(({ unavailable }) => unavailable);
  if (missing)
    throw new HostError(`cannot show ${quoted(missing.name)}: ${missing.unavailable}. ${NO_EVENTS}`);
  return screens;
}
