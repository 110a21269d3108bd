// What `list` adds to an entry, to say whether it counts on this host.
import { usableCpus } from '../engine/cpu-watch.js';
import { loadKernel } from '../engine/kernel/kernel.js';
import { Probe } from '../engine/probe/probe.js';
import { findHostFacts } from '../engine/probe/survey.js';
import type { CounterStatus } from '../engine/status.js';
import type { EventCatalog } from '../events/catalog.js';
import type { PerfEvent } from '../events/event.js';
import type { ListedEvent } from '../events/listing.js';
import { eventOfCounter } from '../plan/build-plan.js';
import type { Screen } from '../screens/screen.js';
import { HostError, UsageError } from '../support/errors.js';

export const COUNTS_HERE = 'counts here';

/** Each gives undefined for an entry that was not tried. */
export interface Marks {
  ofEvent(event: ListedEvent): string | undefined;
  ofScreen(screen: Screen): string | undefined;
}

/** Undefined where a trial would tell nothing: for another CPU's events, and without the addon. */
function probeFor({ paths, options }: EventCatalog): Probe | undefined {
  if (options.cpuId !== undefined) return undefined;
  try {
    const kernel = loadKernel();
    return new Probe(kernel, findHostFacts(kernel, paths), usableCpus(paths.sysfs, options.cpus));
  } catch (error) {
    if (error instanceof HostError) return undefined;
    throw error;
  }
}

function markOfStatus(status: CounterStatus): string {
  if (!status.available) return `unavailable: ${status.reason}`;
  return status.userModeOnly ? `${COUNTS_HERE}, in user mode only` : COUNTS_HERE;
}

function markOfEvent({ name, kind }: ListedEvent, probe: Probe, catalog: EventCatalog): string | undefined {
  // Closing a tracepoint takes tens of milliseconds, and there are thousands.
  if (kind === 'tracepoint') return undefined;
  try {
    return markOfStatus(probe.event(catalog.eventOrAbsent(name)).status);
  } catch (error) {
    // An event with a parameter to fill in cannot be tried by its name alone.
    if (error instanceof UsageError) return undefined;
    throw error;
  }
}

function markOfScreen(events: readonly PerfEvent[], probe: Probe): string {
  const missing = events.map((event) => probe.event(event).status).filter((status) => !status.available);
  const [first] = missing;
  if (!first) return COUNTS_HERE;
  if (missing.length === events.length) return `unavailable: ${first.cause}`;
  return `${missing.length} of its ${events.length} events are unavailable: ${first.reason}`;
}

export function marksFor(catalog: EventCatalog): Marks {
  const probe = probeFor(catalog);
  return {
    ofEvent: (event) => probe && markOfEvent(event, probe, catalog),
    ofScreen({ unavailable, counters }) {
      if (unavailable) return `unavailable: ${unavailable}`;
      const events = counters.map((counter) => eventOfCounter(counter, catalog));
      return probe && markOfScreen(events, probe);
    },
  };
}
