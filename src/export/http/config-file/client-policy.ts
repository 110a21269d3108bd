import { existsSync } from 'node:fs';
import type { ClientCertificatePolicy } from '../web-config.js';
import { CLIENT_AUTH_TYPES, type Remarker, type TlsSection } from './schema.js';

/** Where Debian, Red Hat, SUSE and Alpine keep the authorities that the system trusts. */
const SYSTEM_BUNDLES = [
  '/etc/ssl/certs/ca-certificates.crt',
  '/etc/pki/tls/certs/ca-bundle.crt',
  '/etc/ssl/ca-bundle.pem',
  '/etc/ssl/cert.pem',
];
const VERIFY = 'set client_auth_type to RequireAndVerifyClientCert';

/** The authorities that Go verifies with when it is given none. Node's own list would ignore the system's choices. */
export function systemBundle(): string | undefined {
  return process.env.SSL_CERT_FILE || SYSTEM_BUNDLES.find((file) => existsSync(file));
}

/** It warns of each setting that keeps fewer clients out than it seems to. */
export function clientPolicyOf(section: TlsSection, remark: Remarker): ClientCertificatePolicy | undefined {
  const policy = CLIENT_AUTH_TYPES[section.client_auth_type ?? 'NoClientCert'];
  const allowedNames = section.client_allowed_sans;
  const caKey = (['client_ca_file', 'client_ca'] as const).find((key) => section[key] !== undefined);
  if (caKey && !policy)
    remark.refuse(caKey, `it has no effect, since no certificate is asked for; ${VERIFY}`);
  if (caKey && !policy?.verified) remark.warn(caKey, `no certificate is verified with it; ${VERIFY}`);
  if (allowedNames && !policy?.verified) {
    const effect = policy ? 'anyone can make a certificate with such a name' : 'it has no effect';
    remark.warn('client_allowed_sans', `${effect}; ${VERIFY}`);
  }
  if (policy && allowedNames?.length === 0)
    remark.warn('client_allowed_sans', 'the list is empty, so no client is let in; name one, or remove it');
  if (policy?.verified && !caKey) {
    const bundle = systemBundle();
    const trusted = bundle ? `every authority in ${bundle} is trusted` : 'no certificate is trusted';
    // Where a client may come without a certificate, trusting more of them lets no one else in.
    const say = policy.required || allowedNames ? remark.warn : remark.note;
    say('client_auth_type', `with no client_ca_file, ${trusted}`);
  }
  return policy && { ...policy, hasOwnCa: caKey !== undefined, allowedNames };
}
