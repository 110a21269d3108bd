import type { EventCatalog } from '../../events/catalog.js';
import { absentEvent, badEvent } from '../../events/errors.js';
import type { EventAttributes, EventGroup, PerfEvent } from '../../events/event.js';
import { withAttributes, withModes } from '../../events/modes.js';
import { type EventSyntax, splitAtCommas } from '../../events/syntax.js';
import { isCommonTerm } from '../../events/terms.js';
import { HostError } from '../../support/errors.js';
import { loadKernel } from './kernel.js';

type PfmAttributes = Pick<
  EventAttributes,
  'type' | 'config' | 'config1' | 'config2' | 'excludeUser' | 'excludeKernel'
>;

interface Libpfm {
  /** A string is the library's reason for refusing the name; undefined means that it is not installed. */
  encodePfmEvent(name: string): PfmAttributes | string | undefined;
}

const encode: Libpfm['encodePfmEvent'] = (name) => loadKernel<Libpfm>().encodePfmEvent(name);

/** `list` and `check-config` work without the addon. */
function encodeIfAddonLoads(name: string): ReturnType<typeof encode> {
  try {
    return encode(name);
  } catch (error) {
    if (error instanceof HostError) return undefined;
    throw error;
  }
}

function eventFrom(encoded: PfmAttributes, name: string, catalog: EventCatalog): PerfEvent {
  const { type, config, config1, config2, excludeUser, excludeKernel } = encoded;
  const found = catalog.fromTypeAndConfig(type, config);
  // The library encodes for one kind of core; on another the same code is a different event.
  const ofType = found.encodings.filter(({ attributes }) => attributes.type === type);
  const event = withAttributes({ ...found, name, encodings: ofType }, { config1, config2 });
  if (excludeUser === excludeKernel) return event;
  return { ...withModes(event, excludeUser ? 'kernel' : 'user'), modesChosen: true };
}

/** One event by libpfm4's name, such as `INST_RETIRED:ANY_P:u`. */
export function pfmEvent(name: string, catalog: EventCatalog): PerfEvent {
  if (!/^[!-~]+$/.test(name)) throw badEvent(name, 'write it like INST_RETIRED:ANY_P');
  const encoded = encode(name);
  if (encoded === undefined) {
    throw new HostError(
      `the event ${name} needs libpfm.so.4, which is not installed; install libpfm4 (Fedora: libpfm)`,
    );
  }
  if (typeof encoded === 'string') throw absentEvent(name, `libpfm4 says: ${encoded}`);
  return eventFrom(encoded, name, catalog);
}

/**
 * libpfm4's event for a name that is otherwise unknown. The library encodes for the real CPU, and for just one
 * kind of core or one of an uncore's units, so it is not asked where that would count a part or another event.
 */
export function pfmFallback(
  { text, name, tracepoint, terms = [] }: EventSyntax,
  catalog: EventCatalog,
): PerfEvent | undefined {
  if (catalog.options.cpuId !== undefined || catalog.corePmus.length !== 1) return undefined;
  if (!terms.every(isCommonTerm) || catalog.vendor.events.has(name.toLowerCase())) return undefined;
  // EVENT:UMASK is parsed as a tracepoint.
  const encoded = encodeIfAddonLoads(tracepoint === undefined ? name : `${name}:${tracepoint}`);
  const event = typeof encoded === 'object' ? eventFrom(encoded, text, catalog) : undefined;
  return event?.encodings[0]?.kind === 'core' ? event : undefined;
}

/** Reads a list as perf's `--pfm-events` does: names and `{groups}`, parted by commas. */
export function parsePfmEvents(list: string, catalog: EventCatalog): EventGroup[] {
  return splitAtCommas(list).map((item) => {
    const members = /^\{(.*)\}$/s.exec(item)?.[1];
    const names = members === undefined ? [item] : splitAtCommas(members);
    return {
      events: names.map((name) => pfmEvent(name, catalog)),
      braced: members !== undefined,
      weak: false,
    };
  });
}
