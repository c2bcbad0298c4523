import { armor, Decrypter, Encrypter } from 'age-encryption';
import type { Bytes } from '../magenc/content.js';
import { SealedError } from '../sealed-error.js';
import type { AgeIdentity, AgeRecipient } from './keys.js';

const BEGIN = '-----BEGIN AGE ENCRYPTED FILE-----';
const END = '-----END AGE ENCRYPTED FILE-----';

export const AGE_MEDIA_TYPE = 'application/vnd.age';

export const isAgeFile = (start: Buffer): boolean => start.toString('latin1', 0, 22) === 'age-encryption.org/v1\n';

function encrypterFor(recipients: readonly AgeRecipient[]): Encrypter {
  if (recipients.length === 0) throw new SealedError('There is no Ed25519, RSA or age key to seal it to.');
  const encrypter = new Encrypter();
  for (const recipient of recipients) encrypter.addRecipient(recipient);
  return encrypter;
}

/** In age's armour. */
export async function sealText(text: string | Uint8Array, recipients: readonly AgeRecipient[]): Promise<string> {
  return armor.encode(await encrypterFor(recipients).encrypt(text));
}

export function sealStream(source: Bytes, recipients: readonly AgeRecipient[]): Promise<Bytes> {
  return encrypterFor(recipients).encrypt(ReadableStream.from(source));
}

/** The envelope in a text, a mail that quotes it, or HTML. Undefined if there is none. */
export function envelopeIn(text: string): Buffer | undefined {
  const start = text.indexOf(BEGIN);
  if (start < 0) return undefined;
  const end = text.indexOf(END, start);
  if (end < 0) throw new SealedError('The message is cut short: its last line is missing.');
  return Buffer.from(text.slice(start + BEGIN.length, end).replace(/<[^<>]*>|&gt;|[\s>]/g, ''), 'base64');
}

/** Each piece is authenticated before it is given, but only the end shows that none is missing. */
export async function* openEnvelope(source: Bytes, identities: readonly AgeIdentity[]): AsyncGenerator<Uint8Array> {
  const decrypter = new Decrypter();
  for (const identity of identities) decrypter.addIdentity(identity);
  let failure: { error: unknown } | undefined;
  async function* watched(): AsyncGenerator<Uint8Array> {
    try {
      yield* source;
    } catch (error) {
      failure = { error };
      throw error;
    }
  }
  try {
    yield* await decrypter.decrypt(ReadableStream.from(watched()));
  } catch (error) {
    if (failure || error instanceof SealedError) throw failure?.error ?? error;
    throw new SealedError(
      /no identity matched/.test(String(error))
        ? 'It was not sealed to any of these keys.'
        : 'It is damaged or cut short, or is not an age file.',
    );
  }
}
