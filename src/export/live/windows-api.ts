import { SCOPES } from '../../analysis/hierarchy.js';
import type { History, Span } from '../../analysis/history.js';
import { WINDOWS_FORMAT, windowsToJson } from '../../analysis/window-json.js';
import { machineReader } from '../../source/local/machine.js';
import type { WindowsAnswer } from '../../source/remote/answer.js';
import { UsageError } from '../../support/errors.js';
import { packageVersion } from '../../support/package.js';
import { duration, oneOf, wholeNumber } from '../../support/parsers.js';
import { quoted } from '../../support/printable.js';
import { at, givenByFlag, type Parser, trueOrFalse } from '../../support/setting.js';
import type { Recorder } from './recorder.js';

/** An answer is built in memory, so one that is not a sum stops at about this many activities. */
const MOST_ACTIVITIES = 10_000;
const PARAMETERS = ['since', 'duration', 'after', 'scope', 'sum'];

function valuesOf<Value>(query: URLSearchParams, key: string, parse: Parser<Value>): Value[] {
  return query.getAll(key).map((text) => at(key, () => parse(text, givenByFlag(key, text))));
}

function spansAskedFor(history: History, query: URLSearchParams, nowMs: number): Span[] {
  const [[sinceMs], [durationMs = Number.POSITIVE_INFINITY]] = [
    valuesOf(query, 'since', duration('1ms', '1y')),
    valuesOf(query, 'duration', duration('1ms', '1y')),
  ];
  const [afterMs] = valuesOf(query, 'after', wholeNumber(0, Number.MAX_SAFE_INTEGER));
  if (sinceMs === undefined && query.has('duration')) throw new UsageError('duration needs since');
  if (sinceMs === undefined && afterMs === undefined) return history.spans().slice(-1);
  const fromMs = nowMs - (sinceMs ?? nowMs);
  const spans = history.spans(fromMs, fromMs + durationMs);
  // The window that is still open is in no history, so the latest stands for it.
  const isRecent = spans.length === 0 && fromMs >= history.latest.endMs;
  return (isRecent ? history.spans().slice(-1) : spans).filter(({ endMs }) => endMs > (afterMs ?? 0));
}

/** Throws a UsageError for a bad query. */
export function answerWindows(
  history: History,
  { paths, hostName, intervalMs }: Pick<Recorder, 'paths' | 'hostName' | 'intervalMs'>,
  query: URLSearchParams,
): WindowsAnswer & typeof WINDOWS_FORMAT & { hasMore: boolean } {
  const stray = [...query.keys()].find((key) => !PARAMETERS.includes(key));
  if (stray !== undefined)
    throw new UsageError(`${quoted(stray)} is no parameter; choose from ${PARAMETERS.join(', ')}`);
  const nowMs = Date.now();
  const scopes = valuesOf(query, 'scope', oneOf(SCOPES));
  const targets = history.targets().filter(({ scope }) => scopes.length === 0 || scopes.includes(scope));
  const asked = spansAskedFor(history, query, nowMs);
  const isSum = valuesOf(query, 'sum', trueOrFalse).at(-1);
  const spans = isSum ? asked : asked.slice(0, Math.max(1, MOST_ACTIVITIES / targets.length));
  const windows = isSum ? [history.sum(spans, targets) ?? []].flat() : history.windows(spans, targets, true);
  const oldestMs = history.spans()[0]?.startMs ?? nowMs;
  return {
    ...WINDOWS_FORMAT,
    exporter: { version: packageVersion(), hostname: hostName, nowMs, intervalMs, oldestMs },
    machine: machineReader(paths)(),
    ...windowsToJson(history.latest.header, windows),
    hasMore: spans.length < asked.length,
  };
}
