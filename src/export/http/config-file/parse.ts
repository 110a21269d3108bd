import { UsageError } from '../../../support/errors.js';
import { readTextFile } from '../../../support/text-file.js';
import { parseYaml, validateYaml } from '../../../support/yaml-document.js';
import type { WebConfig } from '../web-config.js';
import { webConfigSchema } from './schema.js';
import { tlsConfigOf } from './tls.js';

const TOP_LEVEL_KEY = /^(\s*\{)?\s*["']?(tls_server_config|http_server_config|basic_auth_users)["']?\s*:/m;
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
    throw error instanceof UsageError ? new UsageError(error.message.replace(quoted, '')) : error;
  }
}

/** `read` is asked for each file that the text names. */
export function parseWebConfig(
  text: string,
  file: string,
  read: (file: string) => string = readTextFile,
): WebConfig {
  const document = withoutQuoting(QUOTED_IN_SYNTAX_ERROR, () => parseYaml(text, file));
  const sections = withoutQuoting(QUOTED_IN_SCHEMA_ERROR, () => validateYaml(document, webConfigSchema));
  const headers = Object.entries(sections?.http_server_config?.headers ?? {});
  return {
    tls: sections?.tls_server_config && tlsConfigOf(sections.tls_server_config, document, read),
    users: new Map(Object.entries(sections?.basic_auth_users ?? {})),
    headers: Object.fromEntries(headers.flatMap(([name, value]) => (value ? [[name, value]] : []))),
  };
}
