import { privateTracefs } from '../../engine/kernel/kernel.js';
import { pfmFallback } from '../../engine/kernel/libpfm.js';
import type { CatalogOptions } from '../../events/catalog.js';
import { cacheOf } from '../../events/vendor/cache.js';
import { parseCpuId } from '../../events/vendor/cpu-id.js';
import { findMapFile } from '../../events/vendor/map-file.js';
import { UsageError } from '../../support/errors.js';
import { nonEmpty, path } from '../../support/parsers.js';
import { quoted } from '../../support/printable.js';
import { optional, type Parser, repeated, type ValuesOf } from '../../support/setting.js';

const eventsDirectory: Parser<string> = (text, given) => {
  const directory = path(text, given);
  if (['x86', 'arm64'].some((arch) => findMapFile(directory, arch))) return directory;
  throw new UsageError(
    `${quoted(directory)} has no mapfile.csv; name a copy of intel/perfmon or of Linux's tools/perf/pmu-events`,
  );
};

/** What an `EventCatalog` takes. */
export const VENDOR_DATA_SETTINGS = {
  'events.dir': optional({
    argument: 'DIR',
    help: "Vendor events and metrics: a copy of intel/perfmon or of Linux's pmu-events.",
    default: 'the cache of download-events',
    parse: eventsDirectory,
  }),
  'cpu-id': optional({
    argument: 'ID',
    help: "The CPU to choose events and screens for, in perf's form: GenuineIntel-6-8F.",
    default: 'detected',
    parse: (text) => {
      parseCpuId(text);
      return text;
    },
  }),
};

export const VENDOR_SETTINGS = {
  ...VENDOR_DATA_SETTINGS,
  'pfm-events': repeated({
    argument: 'LIST',
    help: 'More events to count, by their names in libpfm4, which must be installed.',
    default: 'none',
    parse: nonEmpty,
  }),
  'events.cadvisor-file': optional({
    argument: 'FILE',
    help: "More events to count, from the JSON file of cAdvisor's --perf_events_config.",
    default: 'none',
    parse: path,
  }),
};

export function catalogOptions(values: ValuesOf<typeof VENDOR_DATA_SETTINGS>): CatalogOptions {
  return {
    eventsDir: values['events.dir'],
    cpuId: values['cpu-id'],
    cache: cacheOf(),
    libpfm: pfmFallback,
    mountTracefs: privateTracefs,
  };
}
