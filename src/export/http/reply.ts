import type { IncomingMessage } from 'node:http';

export interface Reply {
  readonly status: number;
  readonly headers: Readonly<Record<string, string>>;
  /** A chunk need stay valid only until the next is asked for. */
  readonly body: Iterable<Buffer> | AsyncIterable<Buffer>;
}

export interface Route {
  /** A probe shows no data and costs nothing, so it needs no credentials and meets no limit. */
  readonly isProbe?: boolean;
  answer(request: IncomingMessage, query: URLSearchParams): Reply | Promise<Reply>;
}

export type Routes = ReadonlyMap<string, Route>;

export function textReply(status: number, line: string, headers: Reply['headers'] = {}): Reply {
  return {
    status,
    headers: { 'Content-Type': 'text/plain; charset=utf-8', ...headers },
    body: [Buffer.from(`${line}\n`)],
  };
}
