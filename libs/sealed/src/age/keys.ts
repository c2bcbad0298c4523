import { createPrivateKey, createPublicKey } from 'node:crypto';
import { Decrypter, Encrypter, type Identity, type Recipient } from 'age-encryption';
import ssh2 from 'ssh2';
import { SealedError } from '../sealed-error.js';
import { mayBeFor, sshIdentity, type SshKey, sshRecipient } from './ssh-stanzas.js';

export type AgeRecipient = string | Recipient;
export type AgeIdentity = string | Identity;

const PUBLIC_KEY = /(?<=^|\s)(?:age1[a-z\d]+|(?:ssh-ed25519|ssh-rsa)\s+[A-Za-z\d+/]+=*)/g;

/** The keys in a `.keys` list, an `authorized_keys` or a line by itself. Types that age cannot encrypt to, such as ECDSA, are passed over. */
export function recipientsIn(text: string): AgeRecipient[] {
  if (/PRIVATE KEY|AGE-SECRET-KEY/.test(text)) throw new SealedError('That is a private key. Give its public half.');
  return (text.replace(/^\s*#.*$/gm, '').match(PUBLIC_KEY) ?? []).map((line) => {
    try {
      if (!line.startsWith('age1')) return sshRecipient(publicSshKey(line));
      new Encrypter().addRecipient(line);
      return line;
    } catch (error) {
      throw error instanceof SealedError
        ? error
        : new SealedError(`The key ${line.slice(0, 40)}… is damaged, or was cut when it was copied.`);
    }
  });
}

function publicSshKey(line: string): SshKey {
  const [type = '', encoded = ''] = line.split(/\s+/);
  const [found, wire] = [ssh2.utils.parseKey(`${type} ${encoded}`), Buffer.from(encoded, 'base64')];
  if (found instanceof Error || !found.getPublicSSH().equals(wire)) throw new Error('Damaged');
  const key = createPublicKey(found.getPublicPEM());
  if ((key.asymmetricKeyDetails?.modulusLength ?? 2048) < 2048)
    throw new SealedError('An RSA key must have at least 2,048 bits.');
  return { type: type as SshKey['type'], wire, key };
}

/** The keys in an SSH private key's file, or in one from `age-keygen`. A passphrase is asked for only when a message is for that key. */
export function identitiesIn(given: string, askPassphrase: () => Promise<string>): AgeIdentity[] {
  const text = given.trim().replace(/[ \t]*(?:\r\n?|\n)[ \t]*/g, '\n');
  const native = text.match(/^AGE-SECRET-KEY-[A-Z\d-]+/gm);
  if (native) return native.map(checkedIdentity);

  if (!text.includes('PRIVATE KEY'))
    throw new SealedError('It holds no private key. If its name ends in .pub, give the one without.');

  const unlocked = (passphrase?: string): Identity | undefined => {
    const found = ssh2.utils.parseKey(text, passphrase);
    if (found instanceof Error && (passphrase !== undefined || /passphrase/i.test(found.message))) return undefined;
    if (found instanceof Error || (found.type !== 'ssh-ed25519' && found.type !== 'ssh-rsa'))
      throw new SealedError("It must be an Ed25519 or RSA key in OpenSSH's form, or an age key.");
    return sshIdentity({ type: found.type, wire: found.getPublicSSH(), key: createPrivateKey(found.getPrivatePEM()) });
  };
  let identity = unlocked();
  return [
    {
      async unwrapFileKey(stanzas) {
        if (!identity && !stanzas.some((stanza) => mayBeFor(stanza, publicHalfOf(text)))) return null;
        identity ??= unlocked(await askPassphrase());
        if (!identity) throw new SealedError('The passphrase is wrong.');
        return identity.unwrapFileKey(stanzas);
      },
    },
  ];
}

function checkedIdentity(line: string): string {
  try {
    new Decrypter().addIdentity(line);
    return line;
  } catch {
    throw new SealedError('Its age key is damaged.');
  }
}

/** OpenSSH's form has it in the clear, after the names of the cipher and the key derivation, their options, and a count. */
function publicHalfOf(text: string): Buffer | undefined {
  const bytes = Buffer.from(/BEGIN OPENSSH PRIVATE KEY-+([^-]+)/.exec(text)?.[1] ?? '', 'base64');
  if (bytes.length === 0) return undefined;
  const skip = (at: number): number => at + 4 + bytes.readUInt32BE(at);
  const start = skip(skip(skip('openssh-key-v1\0'.length))) + 4;
  return bytes.subarray(start + 4, skip(start));
}
