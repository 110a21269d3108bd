import type { EventCatalog } from '../events/catalog.js';
import type { EventGroup, PerfEvent } from '../events/event.js';
import { CPU } from '../screens/definitions/tiptop.js';
import { resolveScreen } from '../screens/resolve.js';
import type { ColumnDefinition, Screen } from '../screens/screen.js';

const NARROWEST_COLUMN = 11;

/** The screen that `-e` makes. No file has it, so `W` does not name it. */
export interface EventScreen extends Screen {
  readonly groups: readonly EventGroup[];
}

export const isEventScreen = (screen: Screen): screen is EventScreen => 'groups' in screen;

const aliasAt = (at: number): string => `given_event_${at}`;

function columnFor({ name, unit, accounted }: PerfEvent, at: number): ColumnDefinition {
  const isRate = !accounted?.isLevel;
  const header = ` ${name}${isRate ? '/s' : ''}`.padStart(NARROWEST_COLUMN);
  return {
    header,
    format: `%${Math.min(header.length, 99)}.${unit ? 2 : 0}f`,
    expr: isRate ? `delta(${aliasAt(at)}) / duration_time` : aliasAt(at),
    desc: `${name}${unit ? `, in ${unit}` : ''}${isRate ? ' per second' : ''}`,
  };
}

/** A column for each event of these lists, after the columns of `base`, or else after %CPU. */
export function eventScreen(lists: readonly string[], catalog: EventCatalog, base?: Screen): EventScreen {
  const groups = lists.flatMap((list) => catalog.parse(list));
  const events = groups.flatMap((group) => group.events);
  const { screen } = resolveScreen(
    {
      name: base ? `${base.name}+events` : 'events',
      desc: 'The events of -e',
      counters: events.map(({ name }, at) => ({ alias: aliasAt(at), event: name })),
      columns: [...(base ? [] : [CPU]), ...events.map(columnFor)],
    },
    catalog.cpu,
  );
  // An event's name lacks the modifiers of its group, so it is not parsed again.
  const counters = events.map((resolved, at) => ({
    alias: aliasAt(at),
    source: { resolved, metric: undefined },
    location: '-e',
  }));
  return {
    ...screen,
    counters: [...(base?.counters ?? []), ...counters],
    columns: [...(base?.columns ?? []), ...screen.columns],
    perSocket: base?.perSocket || events.some(({ encodings }) => encodings[0]?.kind === 'uncore'),
    groups,
  };
}
