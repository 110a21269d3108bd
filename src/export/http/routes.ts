import type { IncomingMessage } from 'node:http';
import { SCOPES } from '../../series/scopes/index.js';
import { quoted } from '../../support/printable.js';
import type { OutputContext } from '../output.js';
import { CONTENT_TYPES } from '../prometheus/formats.js';
import { Scraper } from '../prometheus/scraper.js';
import { chooseFormat } from './negotiation.js';
import { type Reply, type Route, type Routes, textReply } from './reply.js';

const NOT_READY = textReply(503, 'hwc-exporter is not ready.', { 'Retry-After': '1' });

async function metrics(scraper: Scraper, request: IncomingMessage, query: URLSearchParams): Promise<Reply> {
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

/** An open page asks for `?notices` again and again, so that reads no counter. */
async function statusPage(source: OutputContext, hostName: string, query: URLSearchParams): Promise<Reply> {
  const { pageHeaders, renderNotices, renderPage } = await import('../status/page.js');
  const page = query.has('notices')
    ? renderNotices(source.notices())
    : renderPage(await source.status(), hostName);
  return { status: 200, headers: pageHeaders(), body: [Buffer.from(page)] };
}

function readiness({ refusal }: OutputContext): Reply {
  if (!refusal) return textReply(200, 'hwc-exporter is ready.');
  return textReply(503, `hwc-exporter is not ready: ${refusal.what}; ${refusal.remedy}.`);
}

export function exporterRoutes(source: OutputContext, hostName: () => string): Routes {
  const scraper = new Scraper(() => source.snapshot(), source.stats);
  const onceReady =
    (answer: Route['answer']): Route['answer'] =>
    (request, query) =>
      source.isReady() ? answer(request, query) : NOT_READY;
  return new Map<string, Route>([
    ['/', { answer: onceReady((_, query) => statusPage(source, hostName(), query)) }],
    ['/metrics', { answer: onceReady((request, query) => metrics(scraper, request, query)) }],
    ['/-/healthy', { isProbe: true, answer: () => textReply(200, 'hwc-exporter is healthy.') }],
    ['/-/ready', { isProbe: true, answer: onceReady(() => readiness(source)) }],
  ]);
}
