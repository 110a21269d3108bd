import { createSecureContext, type SecureContextOptions } from 'node:tls';
import { messageOf, mistakeAt } from '../../../support/errors.js';
import { path } from '../../../support/parsers.js';
import { checkCertificates, checkKey } from '../../../support/pem.js';
import { at, type Located } from '../../../support/setting.js';
import type { TlsConfig } from '../web-config.js';
import { clientPolicyOf, systemBundle } from './client-policy.js';
import { CIPHER_SUITES, CURVES, type Remarker, TLS_VERSIONS, type TlsSection } from './schema.js';

type PemKey = 'cert' | 'key' | 'client_ca';

const TURNS_TLS_ON = /^(?:(?:cert|key|client_ca)(?:_file)?|client_auth_type)$/;

function protocolOptions(section: TlsSection): SecureContextOptions {
  const { cipher_suites: suites = [], curve_preferences: curves = [] } = section;
  return {
    minVersion: TLS_VERSIONS[section.min_version ?? 'TLS12'],
    maxVersion: TLS_VERSIONS[section.max_version ?? 'TLS13'],
    honorCipherOrder: section.prefer_server_cipher_suites ?? true,
    ...(suites.length > 0 && { ciphers: suites.map((name) => CIPHER_SUITES[name]).join(':') }),
    ...(curves.length > 0 && { ecdhCurve: curves.map((name) => CURVES[name]).join(':') }),
  };
}

function checkVersions(section: TlsSection, remark: Remarker): void {
  const { min_version: lowest = 'TLS12', max_version: highest = 'TLS13' } = section;
  if (highest < lowest) remark.refuse('max_version', 'it is below min_version; raise it');
  const obsolete = 'TLS 1.0 and 1.1 are not offered, so clients need TLS 1.2';
  if (highest < 'TLS12') remark.warn('max_version', obsolete);
  else if (lowest < 'TLS12') remark.note('min_version', obsolete);
}

/** Undefined for a section that does not turn TLS on. Paths start from `directory`. */
export function tlsConfigOf(
  section: TlsSection,
  directory: string,
  read: (file: string) => string,
  remark: Remarker,
): TlsConfig | undefined {
  const { placeOf, refuse } = remark;
  const keys = Object.entries(section).flatMap(([key, value]) => (value === undefined ? [] : key));
  if (!keys.some((key) => TURNS_TLS_ON.test(key))) {
    if (keys[0])
      remark.warn(keys[0], 'TLS is off, since there is no certificate; set cert_file and key_file');
    return undefined;
  }

  function pem(key: PemKey): Located<string> | undefined {
    const [inline, file] = [section[key], section[`${key}_file`]];
    if (file === undefined) return inline === undefined ? undefined : { value: inline, where: placeOf(key) };
    if (inline !== undefined) remark.warn(key, `it is ignored, since ${key}_file is set too; keep one`);
    if (/-----BEGIN|\n/.test(file)) refuse(`${key}_file`, `this is no path; PEM text goes under ${key}`);
    const where = placeOf(`${key}_file`);
    const given = { value: file, where, directory };
    return { value: at(where, () => read(path(file, given))), where };
  }

  const cert = pem('cert') ?? refuse('cert_file', 'missing; TLS needs a certificate and its key');
  const key = pem('key') ?? refuse('key_file', 'missing; TLS needs a certificate and its key');
  const ca = pem('client_ca');
  const certificate = at(cert.where, () => checkCertificates(cert.value));
  at(key.where, () => checkKey(key.value, certificate));
  if (ca) at(ca.where, () => checkCertificates(ca.value));

  const clients = clientPolicyOf(section, remark);
  checkVersions(section, remark);

  const bundle = clients?.verified && !ca ? systemBundle() : undefined;
  // An empty list trusts no one, where no list would trust Node's own authorities.
  const trusted = ca?.value ?? (bundle ? at(placeOf('client_auth_type'), () => read(bundle)) : []);
  const context = { cert: cert.value, key: key.value, ca: trusted, ...protocolOptions(section) };
  try {
    createSecureContext(context);
  } catch (error) {
    throw mistakeAt(cert.where, `OpenSSL refuses it: ${messageOf(error)}`);
  }
  return { context, clients };
}
