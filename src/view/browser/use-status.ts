import { useState } from 'preact/hooks';
import type { Route } from './route.js';
import { PAGE_URL, PATIENCE_MS } from './sources.js';
import { usePolling } from './use-polling.js';

const PAUSE_MS = 5000;

/** The page's policy lets no script parse markup, but the browser may parse an answer. */
function loadDocument(url: string): Promise<Document | null> {
  return new Promise((resolve) => {
    const request = new XMLHttpRequest();
    request.open('GET', url);
    request.responseType = 'document';
    request.timeout = PATIENCE_MS;
    request.onloadend = () => resolve(request.status === 200 ? request.responseXML : null);
    request.send();
  });
}

/** Renews the server's notices, and the status while it is shown. Gives whether the shown status is out of date. */
export function useStatus(isLive: boolean, { isStatus, query }: Route): boolean {
  const [isLost, setLost] = useState(false);
  const rests = !isLive || query.has('until');
  usePolling(async (signal) => {
    if (rests) return undefined;
    const page = await loadDocument(isStatus ? PAGE_URL : `${PAGE_URL}?notices`);
    if (signal.aborted) return undefined;
    const parts = [...(page?.querySelectorAll('#notices, #status > [id]') ?? [])];
    setLost(isStatus && parts.length === 0);
    for (const part of parts) {
      const shown = document.getElementById(part.id);
      if (!shown?.isEqualNode(part)) shown?.replaceWith(part);
    }
    return PAUSE_MS;
  }, `${isStatus} ${rests}`);
  return isLost;
}
