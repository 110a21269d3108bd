import { useEffect, useState } from 'preact/hooks';
import type { TargetLink } from '../model.js';

/** All that decides what is shown is in the address, so that it can be shared: `#/pod/pod_uid=1?sort=ipc`. */
export interface Route {
  readonly hash: string;
  readonly scope: string | undefined;
  readonly id: string;
  readonly query: URLSearchParams;
  /** Any other fragment names a part of the status. */
  readonly isStatus: boolean;
}

export type Setting = 'tab' | 'sort' | 'order' | 'heat' | 'find' | 'from' | 'to';

function currentRoute(): Route {
  const { hash } = location;
  const [, scope, id = '', query] = /^#\/(?:(\w+)\/([^?]*))?(?:\?(.*))?$/s.exec(hash) ?? [];
  return { hash, scope, id, query: new URLSearchParams(query), isStatus: /^#\w/.test(hash) };
}

export function useRoute(): Route {
  const [route, setRoute] = useState(currentRoute);
  useEffect(() => {
    const update = (): void => setRoute(currentRoute());
    addEventListener('hashchange', update);
    update();
    return () => removeEventListener('hashchange', update);
  }, []);
  return route;
}

function hashOf(scope: string | undefined, id: string | undefined, query: URLSearchParams): string {
  return `#/${scope === undefined ? '' : `${scope}/${id}`}${String(query) && `?${query}`}`;
}

/** A zoom stays, so that the same moment can be followed from the host to a target. */
export function linkTo(target?: TargetLink): string {
  const zoom = [...currentRoute().query].filter(([name]) => name === 'from' || name === 'to');
  return hashOf(target?.scope, target?.id, new URLSearchParams(zoom));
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
