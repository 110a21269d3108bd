import { LogQueue } from './log-queue.js';
import { remember } from './memo.js';
import { printable } from './printable.js';

export const LOG_LEVELS = ['debug', 'info', 'warn', 'error'] as const;
export const LOG_FORMATS = ['logfmt', 'json'] as const;

export type LogLevel = (typeof LOG_LEVELS)[number];
export type LogFormat = (typeof LOG_FORMATS)[number];
export type LogFields = Readonly<Record<string, string | number | boolean | undefined>>;
export type Log = Record<LogLevel, (message: string, fields?: LogFields) => void>;

function logfmt(record: LogFields): string {
  return Object.entries(record)
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) => {
      const text = printable(String(value));
      return `${key}=${/^[^\s"=\\]+$/.test(text) ? text : JSON.stringify(text)}`;
    })
    .join(' ');
}

let queue: LogQueue | undefined;

/** From now on, no log waits for standard error to take a line. */
export function queueStandardError(): LogQueue {
  queue ??= new LogQueue(process.stderr.fd);
  return queue;
}

export function droppedLogLines(): number {
  return queue?.dropped ?? 0;
}

export function createLog(
  lowest: LogLevel,
  format: LogFormat,
  write: (line: string) => void = (line) => (queue ? queue.add(line) : process.stderr.write(line)),
): Log {
  const at = (level: LogLevel): Log[LogLevel] => {
    if (LOG_LEVELS.indexOf(level) < LOG_LEVELS.indexOf(lowest)) return () => {};
    return (message, fields) => {
      const record = { time: new Date().toISOString(), level, msg: message, ...fields };
      write(`${format === 'json' ? JSON.stringify(record) : logfmt(record)}\n`);
    };
  };
  return { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') };
}

/** A log that drops a message it has already given, for faults that recur with every task or scrape. */
export function withoutRepeats(log: Log): Log {
  const seen = new Map<string, true>();
  const at =
    (level: LogLevel): Log[LogLevel] =>
    (message, fields) => {
      if (seen.has(message)) return;
      remember(seen, message, true);
      log[level](message, fields);
    };
  return {
    debug: (message, fields) => log.debug(message, fields),
    info: at('info'),
    warn: at('warn'),
    error: at('error'),
  };
}
