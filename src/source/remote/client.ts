import { unescape as percentDecoded } from 'node:querystring';
import { Agent, fetch, type Response } from 'undici';
import { WINDOWS_FORMAT } from '../../analysis/window-json.js';
import { codeOf, HostError, messageOf, UsageError } from '../../support/errors.js';
import { checkCertificates, checkKey } from '../../support/pem.js';
import { printable } from '../../support/printable.js';
import { at } from '../../support/setting.js';
import { readTextFile } from '../../support/text-file.js';
import { WINDOWS_ANSWER, type WindowsAnswer } from './answer.js';
import type { UrlSettings } from './settings.js';

const PATIENCE_MS = 20_000;
const LARGEST_ANSWER = 256 * 2 ** 20;
const NOT_OURS =
  'is not an hwc-exporter that has /api/v1/windows; check the address, or upgrade that exporter';

const REMEDIES: readonly (readonly [code: RegExp, remedy: string])[] = [
  [/ECONNREFUSED/, 'check that the exporter, and any port-forward, is running'],
  [/ALTNAME/, "give the certificate's name with --url.server-name"],
  [/CERTIFICATE_REQUIRED/, 'give --url.cert-file and --url.key-file'],
  [/SELF_SIGNED|UNABLE_TO_(VERIFY|GET)/, 'give its authority with --url.ca-file'],
  [/WRONG_VERSION_NUMBER|PACKET_LENGTH/, 'it does not speak TLS; write http://'],
  [
    /UND_ERR_SOCKET|ECONNRESET/,
    'if it speaks TLS, write https://, and give any client certificate that it needs',
  ],
];

function tlsOf(settings: UrlSettings): Agent.Options['connect'] & object {
  const [ca, cert, key] = (['url.ca-file', 'url.cert-file', 'url.key-file'] as const).map((flag) => {
    const file = settings[flag];
    return file === undefined ? undefined : at(`--${flag}`, () => readTextFile(file));
  });
  if ((cert === undefined) !== (key === undefined))
    throw new UsageError('--url.cert-file and --url.key-file go together; give both');
  if (ca !== undefined) at('--url.ca-file', () => checkCertificates(ca));
  const certificate = cert === undefined ? undefined : at('--url.cert-file', () => checkCertificates(cert));
  if (certificate) at('--url.key-file', () => checkKey(key ?? '', certificate));
  const servername = settings['url.server-name'];
  return { ca, cert, key, ...(servername && { servername }) };
}

/** Asks a running exporter for its windows. */
export class ExporterClient {
  /** Its address, without the password. */
  readonly name: string;
  private readonly endpoint: URL;
  private readonly headers: Record<string, string> = {};
  private readonly agent: Agent;

  constructor(settings: UrlSettings, environment: NodeJS.ProcessEnv) {
    const { origin, pathname, username, password } = settings.url;
    // People copy the address of the page or of the metrics, and a proxy may have added to its path.
    this.name = origin + pathname.replace(/\/(metrics\/?)?$/, '');
    this.endpoint = new URL(`${this.name}/api/v1/windows`);
    const secret = password ? percentDecoded(password) : (environment.HWC_EXPORTER_PASSWORD ?? '');
    if (username)
      this.headers.authorization = `Basic ${Buffer.from(`${percentDecoded(username)}:${secret}`).toString('base64')}`;
    this.agent = new Agent({ connect: tlsOf(settings), maxResponseSize: LARGEST_ANSWER, pipelining: 0 });
  }

  /** Throws a HostError that says what is wrong at the other end. */
  async windows(query: readonly [string, string][]): Promise<WindowsAnswer> {
    const { response, text } = await this.get(`${this.endpoint}?${new URLSearchParams([...query])}`);
    if (!response.ok) throw this.failure(this.refusalOf(response, text));
    let json: { format?: unknown; version?: unknown } | null = null;
    try {
      json = JSON.parse(text);
    } catch {
      // What is not JSON is not ours either.
    }
    if (json?.format !== WINDOWS_FORMAT.format) throw this.failure(NOT_OURS);
    if (json.version !== WINDOWS_FORMAT.version) {
      const versions = `version ${`${json.version}`.slice(0, 20)} of the format, and this program reads ${WINDOWS_FORMAT.version}`;
      throw this.failure(`gives ${versions}; use the same release on both sides`);
    }
    const { data, error } = WINDOWS_ANSWER.safeParse(json);
    if (data) return data;
    const where = error.issues[0]?.path.join('.');
    throw this.failure(
      `gives windows that this program cannot read, at ${where}; use the same release on both sides`,
    );
  }

  private async get(url: string): Promise<{ response: Response; text: string }> {
    const { headers, agent: dispatcher } = this;
    try {
      const response = await fetch(url, {
        headers,
        dispatcher,
        redirect: 'manual',
        signal: AbortSignal.timeout(PATIENCE_MS),
      });
      return { response, text: await response.text() };
    } catch (error) {
      const cause = error instanceof Error && error.cause ? error.cause : error;
      const remedy = REMEDIES.find(([code]) => code.test(codeOf(cause) ?? ''))?.[1];
      const what = remedy ? `${codeOf(cause)}); ${remedy}` : `${messageOf(cause)})`;
      throw this.failure(`does not answer (${what}`);
    }
  }

  private refusalOf({ status, headers }: Response, text: string): string {
    if (status === 401 && this.headers.authorization) return 'refuses this user or password';
    if (status === 401) return 'needs a password; write USER@ in the URL, and set HWC_EXPORTER_PASSWORD';
    if (status === 404 || (status >= 300 && status < 400)) return `${NOT_OURS} (status ${status})`;
    // Our own refusals are a line of plain text. A proxy's page would be no help on a terminal.
    const isLine = headers.get('content-type')?.startsWith('text/plain') && /^.{1,300}\n?$/.test(text);
    return `answers with status ${status}${isLine ? `: ${text.trim()}` : ''}`;
  }

  private failure(what: string): HostError {
    return new HostError(printable(`${this.name} ${what}`));
  }
}
