import { unescape as percentDecoded } from 'node:querystring';
import { printable } from '../../support/printable.js';
import type { OtlpSettings } from './settings.js';
import { basicAuthorization } from './transport/connect.js';

const LONGEST_MESSAGE = 300;
/** A shorter value, such as a tenant's number, would be found in words that have nothing to do with it. */
const SHORTEST_SECRET = 4;

function secretsIn(text: string): string[] {
  const url = new URL(text);
  const query = url.search.split(/[?&]/).map((item) => item.slice(item.indexOf('=') + 1));
  const written = [url.username, url.password, ...query];
  return [...written, ...written.map(percentDecoded), ...Object.values(basicAuthorization('header', url))];
}

/** Makes a collector's words fit for a log or a page: one short line, without the credentials that it was sent. */
export function redacted(message: string, { url, proxy, headers }: OtlpSettings): string {
  const secrets = [...Object.values(headers), ...secretsIn(url), ...(proxy ? secretsIn(proxy) : [])]
    // A token may come back without the "Bearer" before it.
    .flatMap((secret) => [secret, secret.slice(secret.indexOf(' ') + 1)])
    .filter(({ length }) => length >= SHORTEST_SECRET)
    .sort((a, b) => b.length - a.length);
  const line = secrets
    .reduce((text, secret) => text.replaceAll(secret, '***'), message)
    .replace(/\s+/g, ' ')
    .trim();
  return printable(line.length > LONGEST_MESSAGE ? `${line.slice(0, LONGEST_MESSAGE)}…` : line);
}
