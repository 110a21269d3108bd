import { hostPaths, PATH_SETTINGS } from '../config/settings/paths.js';
import { catalogOptions, VENDOR_DATA_SETTINGS } from '../config/settings/vendor.js';
import { privateTracefs } from '../engine/kernel/kernel.js';
import { parsePfmEvents } from '../engine/kernel/libpfm.js';
import { EventCatalog } from '../events/catalog.js';
import { count, type Outcome } from '../stat/count.js';
import { metricsOf } from '../stat/metrics.js';
import type { Arguments } from '../stat/options/arguments.js';
import { displayOf } from '../stat/options/display.js';
import { FLAG_LIST } from '../stat/options/flags.js';
import { Sink } from '../stat/output/sink.js';
import { chosenScreens, latencyStatisticOf, tpebsWarnings, whileFrozenOnSmi } from '../stat/screens.js';
import { cpuListOf } from '../stat/target.js';
import { givenByFlag, readSettings } from '../support/setting.js';

function catalogOf(args: Arguments): EventCatalog {
  const flags = new Map(
    FLAG_LIST.map(([name]) => [name, args.values(name).map((value) => givenByFlag(name, value))]),
  );
  const values = readSettings({ ...PATH_SETTINGS, ...VENDOR_DATA_SETTINGS }, flags);
  const paths = hostPaths(values);
  return new EventCatalog(paths, {
    ...catalogOptions(values),
    cpus: cpuListOf(args, paths),
    retirementLatency: latencyStatisticOf(args),
    mountTracefs: privateTracefs,
  });
}

async function countRootPorts(args: Arguments, catalog: EventCatalog): Promise<Outcome> {
  const { iostatSetup, listRootPorts } = await import('../stat/iostat.js');
  const list = args.value('iostat') ?? '';
  if (list !== 'list') return count(args, iostatSetup(list, catalog));
  const ports = listRootPorts(catalog.paths.sysfs);
  const sink = new Sink(displayOf(args));
  for (const { fullName } of ports) sink.write(`${fullName}\n`);
  sink.close();
  return 0;
}

/** Counts with the flags that stat shares with the exporter, and with those that need screens. */
export async function countWithScreens(args: Arguments): Promise<Outcome> {
  const catalog = catalogOf(args);
  if (args.has('iostat')) return countRootPorts(args, catalog);
  const files = await Promise.all(
    args
      .values('screens.file')
      .map(async (file) => (await import('../screens/load.js')).loadScreensFile(file, catalog.cpu)),
  );
  const own = files.flatMap((file) => file.screens);
  const work = (): Promise<Outcome> => {
    const planned = metricsOf(chosenScreens(args, own, catalog), catalog, {
      grouped: !args.has('metric-no-group'),
      merged: !args.has('metric-no-merge'),
      thresholds: !args.has('metric-no-threshold'),
    });
    return count(args, {
      ...planned,
      catalog,
      warnings: [...files.flatMap((file) => file.warnings), ...planned.warnings, ...tpebsWarnings(args)],
      parsePfm: (list) => parsePfmEvents(list, catalog),
    });
  };
  return args.has('smi-cost') ? whileFrozenOnSmi(catalog, work) : work();
}
