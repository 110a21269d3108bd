import { dirname } from 'node:path';
import { createSecureContext, type SecureContextOptions } from 'node:tls';
import { messageOf, UsageError } from '../../../support/errors.js';
import { path } from '../../../support/parsers.js';
import { checkCertificates, checkKey } from '../../../support/pem.js';
import { at, type Located } from '../../../support/setting.js';
import type { YamlDocument } from '../../../support/yaml-document.js';
import type { TlsConfig } from '../web-config.js';
import { CIPHER_SUITES, CLIENT_AUTH_TYPES, CURVES, TLS_VERSIONS, type TlsSection } from './schema.js';

type PemKey = 'cert' | 'key' | 'client_ca';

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

/** Undefined for a section that sets nothing. Paths start from the folder of the document. */
export function tlsConfigOf(
  section: TlsSection,
  document: YamlDocument,
  read: (file: string) => string,
): TlsConfig | undefined {
  if (Object.values(section).every((value) => value === undefined)) return undefined;
  const placeOf = (key: string): string =>
    `${document.placeOf(['tls_server_config', key])}: tls_server_config.${key}`;
  const refuse = (key: string, message: string): never => {
    throw new UsageError(`${placeOf(key)}: ${message}`);
  };

  function pem(key: PemKey): Located<string> | undefined {
    const [inline, file] = [section[key], section[`${key}_file`]];
    if (file === undefined) return inline === undefined ? undefined : { value: inline, where: placeOf(key) };
    if (inline !== undefined) refuse(key, `${key}_file is set too; keep one`);
    if (/-----BEGIN|\n/.test(file)) refuse(`${key}_file`, `this is no path; PEM text goes under ${key}`);
    const where = placeOf(`${key}_file`);
    const given = { value: file, where, directory: dirname(document.file) };
    return { value: at(where, () => read(path(file, given))), where };
  }

  const cert = pem('cert') ?? refuse('cert_file', 'missing; TLS needs a certificate and its key');
  const key = pem('key') ?? refuse('key_file', 'missing; TLS needs a certificate and its key');
  const ca = pem('client_ca');
  const certificate = at(cert.where, () => checkCertificates(cert.value));
  at(key.where, () => checkKey(key.value, certificate));
  if (ca) at(ca.where, () => checkCertificates(ca.value));

  const policy = CLIENT_AUTH_TYPES[section.client_auth_type ?? 'NoClientCert'];
  const allowedNames = section.client_allowed_sans;
  const unverified = 'it has no effect unless client_auth_type verifies; set RequireAndVerifyClientCert';
  if (ca && !policy?.verified) throw new UsageError(`${ca.where}: ${unverified}`);
  if (allowedNames && !policy?.verified) refuse('client_allowed_sans', unverified);
  if (policy?.verified && !ca)
    refuse('client_auth_type', 'there is no CA to verify with; set client_ca_file');
  if (section.min_version === 'TLS13' && section.max_version === 'TLS12') {
    refuse('max_version', 'it is below min_version; raise it');
  }

  const context = { cert: cert.value, key: key.value, ca: ca?.value, ...protocolOptions(section) };
  try {
    createSecureContext(context);
  } catch (error) {
    throw new UsageError(`${cert.where}: OpenSSL refuses it: ${messageOf(error)}`);
  }
  return { context, clients: policy && { ...policy, allowedNames } };
}
