import { createPrivateKey, type KeyObject, X509Certificate } from 'node:crypto';
import { UsageError } from './errors.js';

const CERTIFICATE = /-----BEGIN CERTIFICATE-----[^-]*-----END CERTIFICATE-----/g;

/** Node's TLS takes any text for a CA, and then trusts nobody without saying why. */
export function checkCertificates(pem: string): X509Certificate {
  try {
    const [first] = (pem.match(CERTIFICATE) ?? []).map((block) => new X509Certificate(block));
    if (first) return first;
  } catch {
    throw new UsageError('a certificate is damaged; copy it again');
  }
  throw new UsageError('no certificate found; give it as PEM, from -----BEGIN CERTIFICATE----- on');
}

function privateKeyOf(pem: string): KeyObject {
  if (pem.includes('ENCRYPTED')) {
    throw new UsageError('the key has a passphrase; remove it with openssl pkey');
  }
  try {
    return createPrivateKey(pem);
  } catch {
    throw new UsageError('no private key found; give it as PEM');
  }
}

export function checkKey(pem: string, certificate: X509Certificate): void {
  if (!certificate.checkPrivateKey(privateKeyOf(pem))) {
    throw new UsageError(
      'the key does not belong to the certificate; give the pair that was issued together',
    );
  }
}
