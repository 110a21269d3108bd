import { hostPaths, PATH_SETTINGS } from '../config/settings/paths.js';
import { VENDOR_DATA_SETTINGS } from '../config/settings/vendor.js';
import { cacheOf } from '../events/vendor/cache.js';
import { parseCpuId } from '../events/vendor/cpu-id.js';
import { get } from '../events/vendor/download/http.js';
import { type Repository, SOURCES } from '../events/vendor/download/sources.js';
import { type Files, store } from '../events/vendor/download/store.js';
import { type CpuIdentity, readCpuIdentity } from '../host/cpu-identity.js';
import { UsageError } from '../support/errors.js';
import { oneOf } from '../support/parsers.js';
import { printable } from '../support/printable.js';
import { optional, readSettings, single } from '../support/setting.js';
import { parseCommandLine, type Syntax } from './command-line.js';

/** The message leaves the text out, because a URL can hold a password. */
function mirrorUrl(text: string): string {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url && /^https?:$/.test(url.protocol) && url.href === url.origin + url.pathname)
    return url.href.replace(/\/+$/, '');
  throw new UsageError(
    'write an http:// or https:// URL with no password or query; for a folder, use --events.dir',
  );
}

const SETTINGS = {
  'cpu-id': VENDOR_DATA_SETTINGS['cpu-id'],
  source: single({
    argument: 'NAME',
    help: "linux, for Linux's pmu-events, or perfmon, for intel/perfmon, which has fewer metrics.",
    default: 'linux',
    parse: oneOf(['linux', 'perfmon']),
  }),
  mirror: optional({
    argument: 'URL',
    help: "A copy of the source to download from: of Linux's tools/perf/pmu-events, or of intel/perfmon.",
    default: 'GitHub',
    parse: mirrorUrl,
  }),
  ...PATH_SETTINGS,
};

const SYNTAX: Syntax = {
  command: 'download-events',
  description:
    "Downloads the vendor's event names and metrics for this CPU into a cache, where the other commands find them.",
  settings: SETTINGS,
};

/** Everything is held in memory, so a download that fails or is interrupted leaves nothing behind. */
async function download(source: Repository, address: string, cpu: CpuIdentity): Promise<Files> {
  process.stderr.write(`downloading from ${address}\n`);
  const mapPath = source.mapPath(cpu);
  const { map, files } = source.select(`${await get(`${address}/${mapPath}`)}`, cpu);
  const contents = new Map<string, string | Buffer>([[mapPath, map]]);
  for (const [index, { path, isOptional }] of files.entries()) {
    const content = await get(`${address}/${path}`, isOptional);
    if (content) contents.set(path, content);
    const size = content ? `${Math.ceil(content.length / 1024)} KiB` : 'not published';
    process.stderr.write(`[${index + 1}/${files.length}] ${path}: ${size}\n`);
  }
  return contents;
}

export async function run(args: readonly string[]): Promise<number> {
  const values = readSettings(SETTINGS, parseCommandLine(SYNTAX, args).flags);
  const cpuId = values['cpu-id'];
  const cpu = cpuId === undefined ? readCpuIdentity(hostPaths(values)) : parseCpuId(cpuId);
  const source = SOURCES[values.source];
  const files = await download(source, values.mirror ?? source.address, cpu);
  const { directory, data } = store(cacheOf(), files, cpu);
  process.stdout.write(
    `${data.events.size} events and ${data.metrics.length} metrics are in ${printable(directory)}\n`,
  );
  return 0;
}
