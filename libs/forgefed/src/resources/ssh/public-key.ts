import { hash } from 'node:crypto';
import ssh2 from 'ssh2';
import { invalid, type Parsed, parsed } from '#activitystreams';
import { printable } from '#platform';

export interface SshKey {
  /** The type and the key, as in `authorized_keys`. */
  readonly line: string;
  readonly comment: string;
  readonly fingerprint: string;
}

const KEY = /(?:^|\s)(ssh-ed25519|ssh-rsa|ecdsa-sha2-nistp(?:256|384|521))\s+([A-Za-z\d+/]+=*)(?:[ \t]+(.*))?/g;

/** The wire form of a 2,048-bit key, with the usual exponent. */
const LEAST_RSA_BYTES = 279;

export const fingerprintOf = (blob: Buffer): string => `SHA256:${hash('sha256', blob, 'base64').replace(/=+$/, '')}`;

/** Reads one OpenSSH public key, as people paste it. */
export function parseSshKey(text: string): Parsed<SshKey> {
  if (/PRIVATE KEY|PuTTY-User-Key-File/.test(text))
    return invalid('That is a private key. Keep it secret, and give the file that ends in .pub.');
  if (text.includes('BEGIN SSH2 PUBLIC KEY'))
    return invalid('That key is in the SSH2 form. "ssh-keygen -i -f <file>" converts it.');
  const [match, ...others] = text.replace(/^\s*#.*$/gm, '').matchAll(KEY);
  if (!match)
    return invalid(
      '"content" must be an OpenSSH public key of the type Ed25519, RSA or ECDSA, such as: ssh-ed25519 AAAA…',
    );
  if (others.length > 0) return invalid('That is more than one key. Add each by itself.');
  const [, type = '', encoded = '', comment = ''] = match;
  const key = ssh2.utils.parseKey(`${type} ${encoded}`);
  const blob = Buffer.from(encoded, 'base64');
  if (key instanceof Error || !key.getPublicSSH().equals(blob))
    return invalid('That key is damaged, or was cut or wrapped when it was copied.');
  if (type === 'ssh-rsa' && blob.length < LEAST_RSA_BYTES) return invalid('An RSA key must have at least 2,048 bits.');
  return parsed({
    line: `${type} ${blob.toString('base64')}`,
    comment: printable(comment, 200).trim(),
    fingerprint: fingerprintOf(blob),
  });
}
