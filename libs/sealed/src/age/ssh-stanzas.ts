// The two stanzas by which the age program encrypts to SSH keys. The library has only age's own key types.
import {
  constants,
  createCipheriv,
  createDecipheriv,
  hash,
  hkdfSync,
  type KeyObject,
  privateDecrypt,
  publicEncrypt,
} from 'node:crypto';
import { ed25519, x25519 } from '@noble/curves/ed25519.js';
import { base64nopad } from '@scure/base';
import { type Identity, type Recipient, Stanza } from 'age-encryption';

/** A key, public or private, and the wire form of its public half. */
export interface SshKey {
  readonly type: 'ssh-ed25519' | 'ssh-rsa';
  readonly wire: Buffer;
  readonly key: KeyObject;
}

const labelOf = ({ type }: SshKey): string => `age-encryption.org/v1/${type}`;
const tagOf = ({ wire }: Pick<SshKey, 'wire'>): string =>
  base64nopad.encode(hash('sha256', wire, 'buffer').subarray(0, 4));
const oaep = (ssh: SshKey): Parameters<typeof publicEncrypt>[0] => ({
  key: ssh.key,
  padding: constants.RSA_PKCS1_OAEP_PADDING,
  oaepHash: 'sha256',
  oaepLabel: Buffer.from(labelOf(ssh)),
});
const part = ({ key }: SshKey, name: 'x' | 'd'): Buffer =>
  Buffer.from(key.export({ format: 'jwk' })[name] ?? '', 'base64url');
const montgomeryOf = (ssh: SshKey): Uint8Array => ed25519.utils.toMontgomery(part(ssh, 'x'));

/** Each wrapping key is used once. */
const NONCE = Buffer.alloc(12);
const TAG = { authTagLength: 16 };

function wrappingKey(ssh: SshKey, shared: Uint8Array, share: Uint8Array): Uint8Array {
  const derive = (secret: Uint8Array, salt: Uint8Array): Uint8Array =>
    new Uint8Array(hkdfSync('sha256', secret, salt, labelOf(ssh), 32));
  return derive(
    x25519.getSharedSecret(derive(Buffer.of(), ssh.wire), shared),
    Buffer.concat([share, montgomeryOf(ssh)]),
  );
}

/** Without the key's public half, any SSH stanza may be. */
export const mayBeFor = ({ args: [type, tag] }: Stanza, wire: Buffer | undefined): boolean =>
  type?.startsWith('ssh-') === true && (!wire || tag === tagOf({ wire }));

export const sshRecipient = (ssh: SshKey): Recipient => ({
  wrapFileKey(fileKey) {
    if (ssh.type === 'ssh-rsa') return [new Stanza([ssh.type, tagOf(ssh)], publicEncrypt(oaep(ssh), fileKey))];
    const { secretKey, publicKey: share } = x25519.keygen();
    const cipher = createCipheriv(
      'chacha20-poly1305',
      wrappingKey(ssh, x25519.getSharedSecret(secretKey, montgomeryOf(ssh)), share),
      NONCE,
      TAG,
    );
    return [
      new Stanza(
        [ssh.type, tagOf(ssh), base64nopad.encode(share)],
        Buffer.concat([cipher.update(fileKey), cipher.final(), cipher.getAuthTag()]),
      ),
    ];
  },
});

export const sshIdentity = (ssh: SshKey): Identity => ({
  unwrapFileKey(stanzas) {
    const own = stanzas.find(({ args: [type, tag] }) => type === ssh.type && tag === tagOf(ssh));
    if (!own) return null;
    if (ssh.type === 'ssh-rsa') return privateDecrypt(oaep(ssh), own.body);
    const share = base64nopad.decode(own.args[2] ?? '');
    const shared = x25519.getSharedSecret(ed25519.utils.toMontgomerySecret(part(ssh, 'd')), share);
    const decipher = createDecipheriv('chacha20-poly1305', wrappingKey(ssh, shared, share), NONCE, TAG).setAuthTag(
      own.body.subarray(-16),
    );
    return Buffer.concat([decipher.update(own.body.subarray(0, -16)), decipher.final()]);
  },
});
