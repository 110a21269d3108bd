import { UsageError } from '../../support/errors.js';
import { checkCertificates, checkKey } from '../../support/pem.js';
import { at } from '../../support/setting.js';
import type { OtlpSettings } from './settings.js';
import { exporterNames, pairOf, type Variables } from './variables.js';

type Tls = OtlpSettings['tls'];

const NO_TLS: Tls = { ca: undefined, cert: undefined, key: undefined };
/** These describe the request or its connection, so another value would break it. */
const RESERVED_HEADERS =
  /^(content-(type|length|encoding)|(proxy-)?connection|keep-alive|te|transfer-encoding|upgrade)$/;

function headerOf(item: string, index: number): [string, string] {
  const [key, value] = pairOf(item, index);
  if (!/^[\w!#$%&'*+.^`|~-]+$/.test(key) || /[^\t -~]/.test(value)) {
    throw new UsageError(`item ${index + 1} is no HTTP header; write name=value in ASCII`);
  }
  const name = key.toLowerCase();
  if (RESERVED_HEADERS.test(name))
    throw new UsageError(`item ${index + 1} is ${name}, which the exporter sets itself`);
  return [name, value];
}

export function headersOf(variables: Variables): Record<string, string> {
  const names = exporterNames('HEADERS').reverse();
  return Object.fromEntries(names.flatMap((name) => variables.items(name, headerOf)));
}

function readTls(variables: Variables, read: (file: string) => string): Tls {
  const [ca, cert, key] = ['CERTIFICATE', 'CLIENT_CERTIFICATE', 'CLIENT_KEY'].map((option) => {
    const given = variables.first(exporterNames(option), (_text, one) => one);
    return given && { where: given.where, value: at(given.where, () => read(given.value)) };
  });
  if (ca) at(ca.where, () => checkCertificates(ca.value));
  if (cert && key) {
    const certificate = at(cert.where, () => checkCertificates(cert.value));
    at(key.where, () => checkKey(key.value, certificate));
  } else if (cert || key) {
    throw new UsageError(
      'OTEL_EXPORTER_OTLP_CLIENT_CERTIFICATE and OTEL_EXPORTER_OTLP_CLIENT_KEY go together; set both',
    );
  }
  return { ca: ca?.value, cert: cert?.value, key: key?.value };
}

/** A bad file has no safe default, since Node's CAs trust servers that the user did not. So exports fail with it. */
export function tlsOf(
  url: string,
  variables: Variables,
  read: (file: string) => string,
): Pick<OtlpSettings, 'tls' | 'tlsFault'> {
  try {
    return { tls: url.startsWith('https:') ? readTls(variables, read) : NO_TLS, tlsFault: undefined };
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    return { tls: NO_TLS, tlsFault: error.message };
  }
}
