import type { Reply, Route } from '../http/reply.js';
import { textReply } from '../http/reply.js';
import type { Recorder } from './recorder.js';

export { Recorder } from './recorder.js';

const NO_WINDOW = textReply(503, 'The first window has not closed yet.', { 'Retry-After': '1' });
const NO_TARGET = textReply(404, 'This target has no series here, and no history.');

function reply(type: string, text: string): Reply {
  const headers = { 'Content-Type': `${type}; charset=utf-8`, 'Cache-Control': 'no-store' };
  return { status: 200, headers, body: [Buffer.from(text)] };
}

async function script(): Promise<Reply> {
  return reply('text/javascript', (await import('../../view/document.js')).readAsset('view.js'));
}

/** It comes from the last closed window, so that looking never reads a counter. */
async function data(recorder: Recorder, query: URLSearchParams): Promise<Reply> {
  const { overviewOf, targetViewOf } = await import('./views.js');
  const { history, paths } = recorder;
  if (!history) return NO_WINDOW;
  const view = query.has('scope') ? targetViewOf(history, query, paths) : overviewOf(history, query);
  return view ? reply('application/json', JSON.stringify(view)) : NO_TARGET;
}

export function liveRoutes(recorder: Recorder): [string, Route][] {
  return [
    ['/view.js', { answer: script }],
    ['/view.json', { answer: (_, query) => data(recorder, query) }],
  ];
}
