import { useEffect, useState } from 'preact/hooks';

/** Runs `ask` at once, and again after the milliseconds that it gives, if any. A hidden page asks for nothing. */
export function usePolling(ask: (signal: AbortSignal) => Promise<number | undefined>, key: string): void {
  const [isHidden, setHidden] = useState(document.hidden);
  useEffect(() => {
    const update = (): void => setHidden(document.hidden);
    document.addEventListener('visibilitychange', update);
    return () => document.removeEventListener('visibilitychange', update);
  }, []);

  useEffect(() => {
    if (isHidden) return undefined;
    const asking = new AbortController();
    let timer: number | undefined;
    async function poll(): Promise<void> {
      const pauseMs = await ask(asking.signal);
      if (pauseMs !== undefined && !asking.signal.aborted) timer = setTimeout(poll, pauseMs);
    }
    poll();
    return () => {
      asking.abort();
      clearTimeout(timer);
    };
  }, [key, isHidden]);
}
