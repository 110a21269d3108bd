import type { Config } from '../config/config.js';
import { type LoadedPlan, loadPlan } from '../config/load-plan.js';
import type { EventCatalog } from '../events/catalog.js';
import type { ListedEvent } from '../events/listing.js';
import { ownReference, planReference } from '../export/reference.js';
import { metricFaults } from '../screens/vendor-screens.js';
import { once } from '../support/memo.js';
import { columns } from './columns.js';
import { COUNTS_HERE, marksFor } from './list-marks.js';

export const TOPICS = ['events', 'screens', 'metrics'] as const;
export type Topic = (typeof TOPICS)[number];

/** Events come last, because the tracepoints among them take thousands of lines. */
const OVERVIEW_ORDER: readonly Topic[] = ['screens', 'metrics', 'events'];

interface Entry {
  /** The last is its description. */
  readonly cells: readonly string[];
  /** Is called only for an entry that is shown, because it opens events. */
  readonly mark?: () => string | undefined;
  /** What it is one of, if there are hundreds of its kind. */
  readonly bulk?: string | undefined;
}

const BULK_EVENTS: Partial<Record<ListedEvent['kind'], string>> = {
  vendor: 'vendor events',
  tracepoint: 'tracepoints',
};

/** A vendor's groups and metrics, each of which is a screen. */
function vendorScreens(catalog: EventCatalog): Entry[] {
  const { metrics } = catalog.vendor;
  const faults = metricFaults(catalog);
  const groups = [...new Set(metrics.flatMap((metric) => metric.groups))].sort().map((group) => {
    const members = metrics.filter((metric) => metric.groups.includes(group)).map(({ name }) => name);
    return [group, `The vendor's group of ${[...new Set(members)].join(', ')}`];
  });
  const single = metrics.map((metric) => [metric.name, faults.get(metric) ?? metric.description]);
  return [...groups, ...single].map((cells) => ({ cells, bulk: 'vendor metrics and groups' }));
}

function entriesOf(topic: Topic, { plan, screens }: LoadedPlan, catalog: EventCatalog): Entry[] {
  if (topic === 'metrics') return [...planReference(plan), ...ownReference()].map((cells) => ({ cells }));
  const marks = once(() => marksFor(catalog));
  if (topic === 'screens') {
    const own = screens.map((screen) => ({
      cells: [screen.name, screen.description ?? ''],
      mark: () => marks().ofScreen(screen),
    }));
    return [...own, ...vendorScreens(catalog)];
  }
  return catalog.list().map((event) => ({
    cells: [[event.name, ...event.aliases].join(' or '), event.kind, event.description],
    mark: () => marks().ofEvent(event),
    bulk: BULK_EVENTS[event.kind],
  }));
}

/** What counts here comes first. A section with no entries is left out. */
function section(heading: string, entries: readonly Entry[]): string[] {
  const rows = entries.map(({ cells, mark }) => {
    const text = mark?.();
    const rank = text?.startsWith(COUNTS_HERE) ? 0 : 1;
    return { rank, cells: text ? cells.with(-1, `${cells.at(-1)} (${text})`.trim()) : cells };
  });
  const sorted = rows.sort((a, b) => a.rank - b.rank).map(({ cells }) => cells);
  return rows.length > 0 ? [`${heading}:\n${columns(sorted)}\n`] : [];
}

/** A terminal gets only the lengths of the long lists. A pipe gets them whole, since it may lead to grep. */
function overview(entriesIn: (topic: Topic) => Entry[], isTerminal: boolean): string[] {
  const omitted: Entry[] = [];
  const sections = OVERVIEW_ORDER.flatMap((topic) => {
    const entries = entriesIn(topic);
    if (!isTerminal) return section(topic, entries);
    for (const kind of new Set(entries.flatMap(({ bulk }) => bulk ?? []))) {
      const { length } = entries.filter(({ bulk }) => bulk === kind);
      omitted.push({ cells: [`${length} ${kind}`, `hwc-exporter list ${topic} [WORD]`] });
    }
    const few = entries.filter(({ bulk }) => !bulk);
    return section(topic, few);
  });
  return [...sections, ...section('not shown', omitted)];
}

/** The sections to print: of one topic or of all, with the entries that hold `word`. */
export async function listEntries(
  topic: Topic | undefined,
  word: string,
  config: Config,
  catalog: EventCatalog,
): Promise<string[]> {
  const loaded = await loadPlan(config);
  for (const warning of loaded.warnings) process.stderr.write(`warning: ${warning}\n`);
  const entriesIn = (name: Topic): Entry[] => entriesOf(name, loaded, catalog);
  if (!topic && !word) return overview(entriesIn, process.stdout.isTTY);
  const holdsWord = ({ cells }: Entry): boolean =>
    cells.some((cell) => cell.toLowerCase().includes(word.toLowerCase()));
  return (topic ? [topic] : TOPICS).flatMap((name) => section(name, entriesIn(name).filter(holdsWord)));
}
