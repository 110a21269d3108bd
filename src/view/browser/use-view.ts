import { useEffect, useState } from 'preact/hooks';
import type { View } from '../model.js';
import type { Route } from './route.js';
import type { ViewSource } from './sources.js';

const LEAST_PAUSE_MS = 1000;
const LONGEST_PAUSE_MS = 5000;

export interface Loaded {
  /** The last good one of this target, even while there is a fault. */
  readonly view?: View | undefined;
  readonly fault?: string | undefined;
}

function queryOf({ scope, id, query }: Route): string {
  const asked = [...query].filter(([name]) => ['tab', 'sort', 'heat'].includes(name));
  return String(new URLSearchParams([...(scope ? Object.entries({ scope, id }) : []), ...asked]));
}

/** Asks twice in each window, and not at all while it is paused or cannot be seen. */
export function useView(source: ViewSource, route: Route, isPaused: boolean): Loaded {
  const subject = `${route.scope}/${route.id}`;
  const query = queryOf(route);
  const [loaded, setLoaded] = useState<Loaded & { subject?: string; query?: string }>({});
  const [isHidden, setHidden] = useState(document.hidden);
  const rests = isPaused || isHidden || route.isStatus || !source.isLive;

  useEffect(() => {
    const update = (): void => setHidden(document.hidden);
    document.addEventListener('visibilitychange', update);
    return () => document.removeEventListener('visibilitychange', update);
  }, []);

  useEffect(() => {
    if (rests && loaded.query === query) return undefined;
    let timer: number | undefined;
    let isCurrent = true;
    async function load(): Promise<void> {
      const next: Loaded = await source.load(new URLSearchParams(query)).then(
        (view) => ({ view }),
        (error: Error) => ({ fault: error.message }),
      );
      if (!isCurrent) return;
      setLoaded((old) => ({ view: old.subject === subject ? old.view : undefined, ...next, subject, query }));
      const pauseMs = Math.min((next.view?.intervalMs ?? 0) / 2, LONGEST_PAUSE_MS);
      if (!rests) timer = setTimeout(load, Math.max(LEAST_PAUSE_MS, pauseMs));
    }
    load();
    return () => {
      isCurrent = false;
      clearTimeout(timer);
    };
  }, [query, rests]);

  return loaded.subject === subject ? loaded : {};
}
