import { dirname } from 'node:path';
import { mistakeAt, type Place, UsageError } from '../../../support/errors.js';
import { readTextFile } from '../../../support/text-file.js';
import { parseYaml, validateYaml, type YamlDocument } from '../../../support/yaml-document.js';
import type { RateLimit, WebConfig } from '../web-config.js';
import { type Remarker, webConfigSchema } from './schema.js';
import { tlsConfigOf } from './tls.js';

const TOP_LEVEL_KEY =
  /^(\s*\{)?\s*["']?(tls_server_config|http_server_config|basic_auth_users|rate_limit)["']?\s*:/m;
/** The line, and whatever follows a colon or stands in quotes in the cause. */
const QUOTED_IN_SYNTAX_ERROR = / \(in ".*"\)|(?<=^.*?:\d+: [^:"]*)(: | ").*/g;
/** The value that was found, and a hash that has become part of a key. */
const QUOTED_IN_SCHEMA_ERROR = / \(found .*\)|, not ["\d-].*|\$2\w?\$\S+/g;

export function isWebConfig(text: string): boolean {
  return TOP_LEVEL_KEY.test(text);
}

/** Any line of this file may hold a key, a hash, or a password that was put in place of one. */
function withoutQuoting<Result>(quoted: RegExp, action: () => Result): Result {
  try {
    return action();
  } catch (error) {
    throw error instanceof UsageError
      ? new UsageError(error.message.replace(quoted, ''), error.places)
      : error;
  }
}

function remarkerOf(
  document: YamlDocument,
  section: string,
  { warnings, notes }: Record<'warnings' | 'notes', string[]>,
): Remarker {
  const placeOf = (key: string): Place =>
    document.placeOf([section, key]).withKey(`${section}${key && `.${key}`}`);
  return {
    placeOf,
    refuse(key, message) {
      throw mistakeAt(placeOf(key), message);
    },
    warn: (key, message) => warnings.push(`${placeOf(key)}: ${message}`),
    note: (key, message) => notes.push(`${placeOf(key)}: ${message}`),
  };
}

function rateLimitOf(
  { interval = 0, burst = 0 }: Partial<Record<'interval' | 'burst', number | undefined>>,
  remark: Remarker,
): RateLimit | undefined {
  if (interval <= 0) return undefined;
  if (burst < 1) remark.warn('burst', 'it is below 1, so every request for data is refused; raise it');
  return { intervalMs: interval, burst };
}

/** `read` is asked for each file that the text names. */
export function parseWebConfig(
  text: string,
  file: string,
  read: (file: string) => string = readTextFile,
): WebConfig {
  const document = withoutQuoting(QUOTED_IN_SYNTAX_ERROR, () => parseYaml(text, file));
  const sections = withoutQuoting(QUOTED_IN_SCHEMA_ERROR, () => validateYaml(document, webConfigSchema));
  const { tls_server_config: tls, http_server_config: http, basic_auth_users: users = {} } = sections ?? {};
  const remarks = { warnings: [], notes: [] };
  const about = (section: string): Remarker => remarkerOf(document, section, remarks);
  if (http?.http2)
    about('http_server_config').note('http2', 'HTTP/2 is not offered, so clients use HTTP/1.1');
  if (Object.keys(users).some((name) => name.includes(':')))
    about('basic_auth_users').warn('', 'a user whose name has a colon can never log in; rename the user');
  const headers = Object.entries(http?.headers ?? {});
  return {
    tls: tls && tlsConfigOf(tls, dirname(file), read, about('tls_server_config')),
    users: new Map(Object.entries(users)),
    headers: Object.fromEntries(headers.flatMap(([name, value]) => (value ? [[name, value]] : []))),
    rateLimit: rateLimitOf(sections?.rate_limit ?? {}, about('rate_limit')),
    ...remarks,
  };
}
