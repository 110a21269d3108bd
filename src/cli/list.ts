import { type Config, loadConfig } from '../config/config.js';
import { catalogFor, foreignEvents } from '../config/load-plan.js';
import { FLAG_ONLY_SETTINGS, SETTINGS } from '../config/schema.js';
import { PATH_SETTINGS } from '../config/settings/paths.js';
import { VENDOR_SETTINGS } from '../config/settings/vendor.js';
import type { EventCatalog } from '../events/catalog.js';
import type { PerfEvent } from '../events/event.js';
import { UsageError } from '../support/errors.js';
import { nonEmpty } from '../support/parsers.js';
import { quoted } from '../support/printable.js';
import { at, type Located, readSettings, repeated } from '../support/setting.js';
import { didYouMean } from '../support/suggest.js';
import { parseCommandLine, type Syntax } from './command-line.js';
import { listEntries, TOPICS } from './list-entries.js';

const ENCODE = {
  encode: repeated({
    argument: 'SPEC',
    help: 'Print how these events (and those of libpfm4 and cAdvisor) are encoded, as a line of JSON for each event and PMU.',
    default: 'none',
    parse: nonEmpty,
  }),
};

const SYNTAX: Syntax = {
  command: 'list',
  operands: `[${TOPICS.join('|')}] [WORD]`,
  description:
    "Lists this host's events, the screens (vendors' metrics among them), and the metrics of the configuration; with WORD, the entries that hold it. It tries each event but the tracepoints, and marks what counts here.",
  settings: {
    ...ENCODE,
    ...FLAG_ONLY_SETTINGS,
    'screens.file': SETTINGS['screens.file'],
    screen: SETTINGS.screen,
    event: SETTINGS.event,
    ...VENDOR_SETTINGS,
    ...PATH_SETTINGS,
  },
};

function encodingLines({ name, encodings }: PerfEvent): string[] {
  const hex = (value: bigint): string => `0x${value.toString(16)}`;
  return encodings.map(({ pmu, attributes: { type, config, config1, config2, config3 } }) => {
    const configs = { config: hex(config), config1: hex(config1), config2: hex(config2) };
    const rare = config3 === 0n ? {} : { config3: hex(config3) };
    return `${JSON.stringify({ event: name, pmu, type, ...configs, ...rare })}\n`;
  });
}

async function encode(
  specs: readonly Located<string>[],
  config: Config,
  catalog: EventCatalog,
): Promise<string> {
  const groups = specs.flatMap(({ value, where }) => at(where, () => catalog.parse(value)));
  const foreign = await foreignEvents(config, catalog);
  for (const { absence } of foreign.flatMap(({ events }) => events)) {
    if (absence) process.stderr.write(`note: ${absence}\n`);
  }
  return [...groups, ...foreign].flatMap(({ events }) => events.flatMap(encodingLines)).join('');
}

async function search(operands: readonly string[], config: Config, catalog: EventCatalog): Promise<string> {
  const topic = TOPICS.find((name) => name === operands[0]);
  const [word = '', extra] = operands.slice(topic ? 1 : 0);
  if (extra !== undefined) {
    const remedy = didYouMean(word, TOPICS) || `; list takes ${SYNTAX.operands}`;
    throw new UsageError(`unexpected arguments ${quoted(`${word} ${extra}`)}${remedy}`);
  }
  const sections = await listEntries(topic, word, config, catalog);
  if (sections.length === 0)
    process.stderr.write(`nothing holds ${quoted(word)}${didYouMean(word, TOPICS)}\n`);
  return sections.join('\n');
}

export async function run(args: readonly string[]): Promise<number> {
  const { flags, operands } = parseCommandLine(SYNTAX, args);
  const specs = readSettings(ENCODE, flags).encode;
  if (specs.length > 0 && operands[0] !== undefined) {
    throw new UsageError(
      `unexpected argument ${quoted(operands[0])}; join the events of --encode with commas`,
    );
  }
  const config = await loadConfig(flags);
  const catalog = catalogFor(config);
  process.stdout.write(
    specs.length > 0 ? await encode(specs, config, catalog) : await search(operands, config, catalog),
  );
  return 0;
}
