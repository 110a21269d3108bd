import { useEffect, useState } from 'preact/hooks';
import type { Range, TargetLink } from '../model.js';

/** All that decides what is shown is in the address, so that it can be shared: `#/pod/pod_uid=1?sort=ipc`. */
export interface Route {
  readonly hash: string;
  readonly scope: string | undefined;
  readonly id: string;
  readonly query: URLSearchParams;
  /** Any other fragment names a part of the status. */
  readonly isStatus: boolean;
}

/** The zoom, and the time of the pause. */
const OF_TIME = ['from', 'to', 'until'] as const;

export type Setting = 'tab' | 'sort' | 'order' | 'heat' | 'find' | (typeof OF_TIME)[number];

/** The settings that the overview had when it was last shown. */
let overviewQuery = new URLSearchParams();

function currentRoute(): Route {
  const { hash } = location;
  const [, scope, id = '', query] = /^#\/(?:(\w+)\/([^?]*))?(?:\?(.*))?$/s.exec(hash) ?? [];
  return { hash, scope, id, query: new URLSearchParams(query), isStatus: /^#\w/.test(hash) };
}

export function useRoute(): Route {
  const [route, setRoute] = useState(currentRoute);
  useEffect(() => {
    function update(): void {
      const next = currentRoute();
      if (!next.scope && !next.isStatus) overviewQuery = next.query;
      setRoute(next);
    }
    addEventListener('hashchange', update);
    update();
    return () => removeEventListener('hashchange', update);
  }, []);
  return route;
}

function hashOf(scope: string | undefined, id: string | undefined, query: URLSearchParams): string {
  return `#/${scope === undefined ? '' : `${scope}/${id}`}${String(query) && `?${query}`}`;
}

/** The time stays, so that one moment can be followed from the host to a target. The overview is as it was left. */
export function linkTo(target?: TargetLink): string {
  const isOfTime = ([name]: [string, string]): boolean => OF_TIME.some((each) => each === name);
  const kept = target ? [] : [...overviewQuery].filter((setting) => !isOfTime(setting));
  const query = new URLSearchParams([...kept, ...[...currentRoute().query].filter(isOfTime)]);
  return hashOf(target?.scope, target?.id, query);
}

/** Changes the address in place, so that Back leads to the previous target. */
export function change(settings: Partial<Record<Setting, string | undefined>>): void {
  const { scope, id, query } = currentRoute();
  for (const [name, value] of Object.entries(settings)) {
    if (value) query.set(name, value);
    else query.delete(name);
  }
  history.replaceState(null, '', hashOf(scope, id, query));
  dispatchEvent(new Event('hashchange'));
}

export const zoomTo = (range?: Range): void =>
  change({ from: range?.from.toFixed(3), to: range?.to.toFixed(3) });
