// The flags that ask for metrics: -M, --topdown, -T, --smi-cost and those of TPEBS.
import { writeFileSync } from 'node:fs';
import type { EventCatalog } from '../events/catalog.js';
import type { LatencyStatistic } from '../events/vendor/data.js';
import { readValue } from '../host/files.js';
import { builtInScreens } from '../screens/built-in.js';
import { findHostScreen, hostScreens, topdownScreen } from '../screens/host-screens.js';
import type { Screen } from '../screens/screen.js';
import { unknownScreen } from '../screens/select.js';
import { findVendorScreen, vendorScreenNames } from '../screens/vendor-screens.js';
import { HostError, UsageError } from '../support/errors.js';
import { quoted } from '../support/printable.js';
import { DEFAULT_METRIC_NAMES, findDefaultMetrics } from './default-metrics.js';
import type { Arguments } from './options/arguments.js';
import { causeOf } from './output/sink.js';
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

const STATISTICS: readonly LatencyStatistic[] = ['mean', 'min', 'max'];

/** Which of the vendor's figures stands for a retirement latency. */
export function latencyStatisticOf(args: Arguments): LatencyStatistic {
  const mode = args.value('tpebs-mode') ?? 'mean';
  const statistic = STATISTICS.find((each) => each === mode.toLowerCase());
  if (statistic) return statistic;
  const cause = mode === 'last' ? 'needs sampling (timed PEBS), which stat does not do' : 'is no mode';
  throw new UsageError(`--tpebs-mode: ${quoted(mode)} ${cause}; choose one of ${STATISTICS.join(', ')}`);
}

/** As in perf on a CPU without timed PEBS, the flag is no error. */
export function tpebsWarnings(args: Arguments): string[] {
  return args.has('record-tpebs')
    ? ["--record-tpebs: retirement latencies are not sampled; those of the vendor's files are used"]
    : [];
}

function set(file: string, value: string): void {
  try {
    writeFileSync(file, value);
  } catch (error) {
    throw new HostError(`--smi-cost cannot write ${value} to ${file}: ${causeOf(error)}; run as root`);
  }
}

/** Stops the PMU during system management interrupts for as long as `work` takes. The switch is the whole host's. */
export async function whileFrozenOnSmi<T>({ corePmus }: EventCatalog, work: () => Promise<T>): Promise<T> {
  const files = corePmus.map((pmu) => `${pmu.directory}/freeze_on_smi`);
  const file = files.find((each) => readValue(each) === '0');
  if (file === undefined) return work();
  set(file, '1');
  try {
    return await work();
  } finally {
    set(file, '0');
  }
}
