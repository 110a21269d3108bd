import { STARTED_HEADER, type View } from '../model.js';

export interface Answer {
  readonly view?: View | undefined;
  readonly fault?: string | undefined;
  /** Only an answer from the exporter itself has it. */
  readonly startedMs?: number | undefined;
}

/** `query` has `scope` and `id` for a target, and the settings in the address. */
export interface ViewSource {
  readonly isLive: boolean;
  load(query: URLSearchParams, signal: AbortSignal): Promise<Answer>;
}

export const PATIENCE_MS = 20_000;
export const NO_ANSWER = 'The exporter does not answer. Trying again.';
/** The page's own address may hold a password, which fetch refuses. A proxy may have added to its path. */
export const PAGE_URL = location.origin + location.pathname;

async function answerOf(response: Response): Promise<Answer> {
  const startedMs = Number(response.headers.get(STARTED_HEADER));
  // Any other body, such as a proxy's error page or a login form, was not written for this page.
  if (!startedMs)
    return { fault: `No data came from the exporter (HTTP status ${response.status}). Trying again.` };
  return response.ok
    ? { view: await response.json(), startedMs }
    : { fault: await response.text(), startedMs };
}

export const liveSource: ViewSource = {
  isLive: true,
  load(query, signal) {
    const request = new AbortController();
    const abort = (): void => request.abort();
    const timer = setTimeout(abort, PATIENCE_MS);
    signal.onabort = abort;
    return fetch(new URL(`view.json?${query}`, PAGE_URL), { signal: request.signal })
      .then(answerOf)
      .catch(() => ({ fault: NO_ANSWER }))
      .finally(() => clearTimeout(timer));
  },
};
