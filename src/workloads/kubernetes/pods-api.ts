import type { IncomingMessage } from 'node:http';
import { get } from 'node:https';
import { TLSSocket } from 'node:tls';
import { messageOf } from '../../support/errors.js';
import { packageVersion } from '../../support/package.js';
import { readTextFile } from '../../support/text-file.js';
import { ApiError, refusal } from './api-error.js';
import type { KubernetesSettings } from './settings.js';

const NEWLINE = 0x0a;
// A pod is at most 1.5 MiB in etcd, and a page of them is rarely a tenth of this.
const LONGEST_DOCUMENT = 64 * 1024 * 1024;
const ANSWER_TIMEOUT_MS = 30_000;

export type Query = Readonly<Record<string, string>>;

function parse(parts: readonly Buffer[]): unknown {
  try {
    return JSON.parse(Buffer.concat(parts).toString());
  } catch {
    throw new ApiError('response', 'the answer is not JSON');
  }
}

/** The JSON documents of a body: one for each line, or the whole as one. */
async function* documentsOf(body: AsyncIterable<Buffer>, byLine: boolean): AsyncGenerator<unknown> {
  let parts: Buffer[] = [];
  let size = 0;
  for await (let chunk of body) {
    for (let end = byLine ? chunk.indexOf(NEWLINE) : -1; end >= 0; end = chunk.indexOf(NEWLINE)) {
      if (size + end > 0) yield parse([...parts, chunk.subarray(0, end)]);
      chunk = chunk.subarray(end + 1);
      parts = [];
      size = 0;
    }
    parts.push(chunk);
    size += chunk.length;
    if (size > LONGEST_DOCUMENT) throw new ApiError('response', 'the answer is too long');
  }
  if (size > 0) yield parse(parts);
}

async function wholeOf(response: IncomingMessage): Promise<unknown> {
  for await (const document of documentsOf(response, false)) return document;
  return undefined;
}

/** Requests for one node's pods. */
export class PodsApi {
  constructor(
    private readonly settings: KubernetesSettings,
    private readonly signal: AbortSignal,
  ) {}

  async page(query: Query): Promise<unknown> {
    return wholeOf(await this.request(query));
  }

  /** Resolves once the server has accepted the watch, which it is asked to end after `seconds`. */
  async watch(resourceVersion: string, seconds: number): Promise<AsyncIterable<unknown>> {
    const query = {
      watch: 'true',
      allowWatchBookmarks: 'true',
      resourceVersion,
      timeoutSeconds: `${seconds}`,
    };
    const response = await this.request(query);
    // A quiet watch is normal, but one that outlasts its time has lost its connection.
    response.socket.setTimeout(seconds * 1000 + ANSWER_TIMEOUT_MS);
    response.socket.setKeepAlive(true, ANSWER_TIMEOUT_MS);
    return documentsOf(response, true);
  }

  /** Both files are read for each request, because the kubelet replaces them as they rotate. */
  private credentials(): { ca: string; token: string } {
    const { caFile, tokenFile } = this.settings;
    try {
      const [ca, token] = [readTextFile(caFile), readTextFile(tokenFile).trim()];
      // With an empty CA, Node would trust the public authorities instead.
      if (!ca.includes('-----BEGIN')) throw new Error(`${caFile} holds no PEM certificate`);
      if (!/^[!-~]+$/.test(token)) throw new Error(`${tokenFile} does not hold one token`);
      return { ca, token };
    } catch (error) {
      throw new ApiError('credentials', messageOf(error));
    }
  }

  private async request(query: Query): Promise<IncomingMessage> {
    const { apiServer, nodeName } = this.settings;
    const { ca, token } = this.credentials();
    const search = new URLSearchParams({ fieldSelector: `spec.nodeName=${nodeName}`, ...query });
    const headers = {
      accept: 'application/json',
      authorization: `Bearer ${token}`,
      'user-agent': `hwc-exporter/${packageVersion()}`,
    };
    const options = { ca, headers, agent: false, rejectUnauthorized: true, timeout: ANSWER_TIMEOUT_MS };
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      const request = get(`${apiServer}/api/v1/pods?${search}`, { ...options, signal: this.signal }, resolve);
      request.on('timeout', () => request.destroy(new Error('the server does not answer')));
      request.on('error', (error) => {
        const untrusted = request.socket instanceof TLSSocket && request.socket.authorizationError;
        reject(untrusted ? new ApiError('tls', error.message) : error);
      });
    });
    if (response.statusCode === 200) return response;
    const body = await wholeOf(response).catch(() => undefined);
    throw refusal(response.statusCode ?? 0, body, Number(response.headers['retry-after']) || 0);
  }
}
