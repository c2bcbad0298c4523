import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import {
  attachmentsOf,
  decodeText,
  embeddedIn,
  type ForgeFedDocument,
  idOf,
  isActivity,
  originOf,
  type Reference,
  toArray,
} from '#activitystreams';
import { Client, ClientError } from '#client';
import { type Bytes, isMagnet, SealedError } from '#sealed';
import { type AgeIdentity, envelopeIn, identitiesIn, isAgeFile, openEnvelope } from '#sealed/age';
import { chosenAccount } from '../client/accounts.js';
import type { Invocation, Printout } from '../client/command.js';
import { openInput, prompt, readText } from '../terminal/input.js';
import { remark, writeOutput } from '../terminal/output.js';
import { fetchContent } from './cas.js';

const MAX_ARMOUR_BYTES = 64 * 1024 * 1024;

async function identitiesFrom(files: readonly string[]): Promise<AgeIdentity[]> {
  const usual = ['id_ed25519', 'id_rsa']
    .map((name) => path.join(os.homedir(), '.ssh', name))
    .filter((file) => fs.existsSync(file));
  if (files.length + usual.length === 0) throw new ClientError('Name your private key with --identity.');
  const identities = (files.length > 0 ? files : usual).map(async (file) => {
    const askPassphrase = async (): Promise<string> => {
      const given = process.env.BELLOWS_KEY_PASSPHRASE;
      if (given === undefined && !process.stdin.isTTY)
        throw new SealedError(`${file} has a passphrase. Run this in a terminal, or set BELLOWS_KEY_PASSPHRASE.`);
      return given ?? prompt(`Passphrase for ${file}: `, true);
    };
    try {
      return identitiesIn(await readText(file), askPassphrase);
    } catch (error) {
      throw error instanceof SealedError ? new ClientError(`${file} cannot be used. ${error.message}`) : error;
    }
  });
  return (await Promise.all(identities)).flat();
}

/** An age file as it is, or else the one whose armour is in the text. */
async function* unarmoured(source: Bytes): AsyncGenerator<Uint8Array> {
  let [isBinary, size] = [false, 0];
  const held: Uint8Array[] = [];
  for await (const piece of source) {
    held.push(piece);
    isBinary ||= isAgeFile(Buffer.concat(held, 32));
    if (isBinary) yield* held.splice(0);
    else if ((size += piece.length) > MAX_ARMOUR_BYTES)
      throw new ClientError('It is no age file, and too large to be a message in armour.');
  }
  if (isBinary) return;
  const envelope = envelopeIn(decodeText(Buffer.concat(held)) ?? '');
  if (!envelope) throw new ClientError('It holds no sealed message.');
  yield envelope;
}

export async function open(invocation: Invocation): Promise<Printout | undefined> {
  const {
    given: { message = '', output },
    all,
    has,
  } = invocation;
  const own = invocation.given.as === undefined ? undefined : chosenAccount(invocation.given.as).identity;
  const identities = own ? identitiesIn(own, () => Promise.resolve('')) : await identitiesFrom(all('identity'));
  const opened = (source: Bytes): Bytes => openEnvelope(unarmoured(source), identities);
  if (!originOf(message.trim())) {
    await writeOutput(
      opened(isMagnet(message) ? await fetchContent(invocation.client, message, invocation) : openInput(message)),
      output,
    );
    return undefined;
  }

  const { client } = invocation;
  const object = await messageWithId(client, message.trim());
  const text = await buffer(Readable.from(opened([Buffer.from(object.content ?? '')])));
  const attachment = attachmentsOf(object)
    .flatMap(({ url, id }) => toArray(url ?? id))
    .find((uri) => isMagnet(uri));
  if (output !== undefined)
    await writeOutput(attachment ? opened(await fetchContent(client, attachment, invocation)) : [text], output);
  else if (attachment && !has('json')) remark('It has an attachment, which --output saves.');
  return output !== undefined && !attachment
    ? undefined
    : {
        value: { id: object.id, attributedTo: object.attributedTo, text: String(text), attachment },
        text: String(text).trimEnd(),
      };
}

/** The copy in the inbox comes first, since its server or its author may be gone. */
async function messageWithId(client: Client, id: string): Promise<ForgeFedDocument> {
  const isIt = (activity: Reference): boolean =>
    typeof activity !== 'string' &&
    (activity.id === id || (activity.type === 'Create' && idOf(activity.object) === id));
  const messageIn = (activity: Reference | undefined): ForgeFedDocument | undefined =>
    typeof activity === 'object' && isActivity(activity) ? embeddedIn(activity.object) : undefined;
  const { inbox } = await client.me();
  const found =
    messageIn((await client.items(inbox, 50)).find(isIt)) ??
    (await client.read(id).catch(async (error: unknown) => {
      const older = messageIn(await client.find(inbox, isIt));
      if (!older) throw error;
      return older;
    }));
  return found.content ? found : (messageIn(found) ?? found);
}
