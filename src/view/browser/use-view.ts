import { useRef, useState } from 'preact/hooks';
import type { Route } from './route.js';
import type { Answer, ViewSource } from './sources.js';
import { usePolling } from './use-polling.js';

const LEAST_PAUSE_MS = 1000;
const LONGEST_PAUSE_MS = 5000;
const SLOW_MS = 2000;

/** While the exporter does not answer, `view` is the last one of this target. */
export interface Loaded extends Answer {
  readonly isSlow: boolean;
  /** When the exporter started, if that was after this page first heard from it. */
  readonly restartedMs: number | undefined;
}

function queryOf({ scope, id, query }: Route): string {
  const asked = [...query].filter(([name]) => name !== 'order');
  return String(new URLSearchParams([...(scope ? Object.entries({ scope, id }) : []), ...asked]));
}

/** Asks twice in each window. A paused page asks only when its address changes. */
export function useView(source: ViewSource, route: Route): Loaded {
  const subject = `${route.scope}/${route.id}`;
  const query = queryOf(route);
  const [loaded, setLoaded] = useState<Answer & { subject?: string; query?: string }>({});
  const [isSlow, setSlow] = useState(false);
  const firstStartedMs = useRef<number | undefined>(undefined);
  const rests = route.query.has('until') || !source.isLive;

  usePolling(async (signal) => {
    if (route.isStatus || (rests && loaded.query === query && !loaded.fault)) return undefined;
    const slowness = setTimeout(() => setSlow(true), SLOW_MS);
    const next = await source.load(new URLSearchParams(query), signal);
    clearTimeout(slowness);
    setSlow(false);
    if (signal.aborted) return undefined;
    firstStartedMs.current ??= next.startedMs;
    setLoaded((old) => {
      // Once the exporter itself says that it has no such view, the old one is no longer true.
      const view = old.subject === subject && source.isLive && !next.startedMs ? old.view : undefined;
      return { view, startedMs: old.startedMs, ...next, subject, query };
    });
    if (rests && (next.view || !source.isLive)) return undefined;
    return Math.max(LEAST_PAUSE_MS, Math.min((next.view?.intervalMs ?? 0) / 2, LONGEST_PAUSE_MS));
  }, `${query} ${route.isStatus}`);

  const restartedMs = loaded.startedMs === firstStartedMs.current ? undefined : loaded.startedMs;
  return { ...(loaded.subject === subject && loaded), isSlow, restartedMs };
}
