import type { IncomingMessage } from 'node:http';
import { SCOPES } from '../series/scopes/index.js';
import { quoted } from '../support/printable.js';
import { chooseFormat } from './http/negotiation.js';
import { type Reply, type Route, type Routes, textReply } from './http/reply.js';
import { CONTENT_TYPES } from './prometheus/formats.js';
import type { Scraper } from './prometheus/scraper.js';
import type { Status } from './status/status.js';

/** What the routes show. */
export interface Source {
  readonly scraper: Scraper;
  status(): Promise<Status>;
}

const NOT_READY = textReply(503, 'hwc-exporter is not ready.', { 'Retry-After': '1' });

async function metrics(
  { scraper }: Source,
  request: IncomingMessage,
  query: URLSearchParams,
): Promise<Reply> {
  const [collected, excluded] = [query.getAll('collect[]'), query.getAll('exclude[]')];
  const unknown = [...collected, ...excluded].find((name) => !SCOPES.some((scope) => scope === name));
  if (unknown !== undefined) {
    return textReply(400, `${quoted(unknown)} is not a scope; choose from ${SCOPES.join(', ')}.`);
  }
  const scopes = SCOPES.filter(
    (scope) => (collected.length === 0 || collected.includes(scope)) && !excluded.includes(scope),
  );
  const format = chooseFormat(request.headers.accept);
  const body = await scraper.scrape(format, scopes);
  return { status: 200, headers: { 'Content-Type': CONTENT_TYPES[format] }, body };
}

async function statusPage(source: Source): Promise<Reply> {
  const { PAGE_HEADERS, renderPage } = await import('./status/page.js');
  return { status: 200, headers: PAGE_HEADERS, body: [Buffer.from(renderPage(await source.status()))] };
}

/** `source` gives undefined until the counters are open. */
export function exporterRoutes(source: () => Source | undefined): Routes {
  const onceReady =
    (
      answer: (ready: Source, request: IncomingMessage, query: URLSearchParams) => Reply | Promise<Reply>,
    ): Route['answer'] =>
    (request, query) => {
      const ready = source();
      return ready ? answer(ready, request, query) : NOT_READY;
    };
  return new Map<string, Route>([
    ['/', { answer: onceReady(statusPage) }],
    ['/metrics', { answer: onceReady(metrics) }],
    ['/-/healthy', { isProbe: true, answer: () => textReply(200, 'hwc-exporter is healthy.') }],
    ['/-/ready', { isProbe: true, answer: onceReady(() => textReply(200, 'hwc-exporter is ready.')) }],
  ]);
}
