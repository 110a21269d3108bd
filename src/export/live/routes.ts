// Every answer comes from windows that have closed, so that looking never reads a counter.
import type { History } from '../../analysis/history.js';
import type { Scope } from '../../analysis/window.js';
import { definitionOf } from '../../series/scopes/index.js';
import { UsageError } from '../../support/errors.js';
import { STARTED_HEADER } from '../../view/model.js';
import { type Reply, type Route, textReply } from '../http/reply.js';
import type { OutputContext } from '../output.js';
import type { Recorder } from './recorder.js';

export { Recorder } from './recorder.js';

const STARTED = { [STARTED_HEADER]: `${Math.round(performance.timeOrigin)}` };
const NO_WINDOW = textReply(503, 'The first window has not closed yet.', { 'Retry-After': '1', ...STARTED });
const NO_TARGET = textReply(404, 'This target has no series here, and no history.', STARTED);

function reply(type: string, text: string): Reply {
  const headers = { 'Content-Type': `${type}; charset=utf-8`, 'Cache-Control': 'no-store', ...STARTED };
  return { status: 200, headers, body: [Buffer.from(text)] };
}

async function script(): Promise<Reply> {
  return reply('text/javascript', (await import('../../view/document.js')).readAsset('view.js'));
}

export function liveRoutes(
  recorder: Recorder,
  source: Pick<OutputContext, 'withoutSeries'>,
): [string, Route][] {
  async function view(history: History, query: URLSearchParams): Promise<Reply> {
    const { liveViewOf } = await import('../../view/live/views.js');
    const shown = liveViewOf(history, query, (scope: Scope) => {
      const { budget } = definitionOf(scope);
      return {
        labels: source.withoutSeries(scope),
        flag: `--${typeof budget === 'string' ? budget : scope}.max`,
      };
    });
    return shown
      ? reply('application/json', JSON.stringify({ ...shown, intervalMs: recorder.intervalMs }))
      : NO_TARGET;
  }

  async function windows(history: History, query: URLSearchParams): Promise<Reply> {
    const { answerWindows } = await import('./windows-api.js');
    try {
      return reply('application/json', JSON.stringify(answerWindows(history, recorder, query)));
    } catch (error) {
      if (error instanceof UsageError) return textReply(400, `${error.message}.`, STARTED);
      throw error;
    }
  }

  const ofHistory = (answer: typeof view): Route => ({
    answer: (_, query) => (recorder.history ? answer(recorder.history, query) : NO_WINDOW),
  });
  return [
    ['/view.js', { answer: script }],
    ['/view.json', ofHistory(view)],
    ['/api/v1/windows', ofHistory(windows)],
  ];
}
