import fs from 'node:fs';
import { renderedText, withContext, writeDocument } from '#activitystreams';
import { Client, ClientError, idFor, markdown } from '#client';
import {
  type Bytes,
  CHUNK_BYTES,
  formatMagnet,
  getContent,
  MAX_CONTENT_BYTES,
  parseMagnet,
  putContent,
  putConvergently,
} from '#sealed';
import { originOfServer } from '../client/accounts.js';
import { bodyIn, type Invocation, type Printout } from '../client/command.js';
import { openInput } from '../terminal/input.js';
import { withProgress, writeOutput } from '../terminal/output.js';
import { withGarbageCollection } from './garbage-collection.js';
/** A file's bytes, with its progress shown. */
export function sourceOf(file: string, { has }: Invocation): Bytes {
  const input = openInput(file);
  const size = file === '-' ? undefined : fs.statSync(file).size;
  if ((size ?? 0) > MAX_CONTENT_BYTES)
    throw new ClientError(`${file} is too large: sealed content can be at most 4 GiB.`);
  return withProgress(withGarbageCollection(input), size, has('progress') || undefined);
}

export async function fetchContent(client: Client, uri: string, { has }: Invocation): Promise<Bytes> {
  const magnet = parseMagnet(uri);
  if (!magnet.ok) throw new ClientError(magnet.reason);
  const { size, bytes } = await getContent(magnet.value, (urn) => client.getChunk(urn));
  return size > CHUNK_BYTES ? withProgress(withGarbageCollection(bytes), size, has('progress') || undefined) : bytes;
}

export const store = async (client: Client, source: Bytes): Promise<string> =>
  formatMagnet(await putContent(source, (chunk) => client.putChunk(chunk)));

export async function put(invocation: Invocation): Promise<Printout> {
  const {
    client,
    given: { file = '' },
    has,
  } = invocation;
  if (has('convergent') && file === '-')
    throw new ClientError('A convergent key needs the content twice, so name a file.');
  const magnet = has('convergent')
    ? formatMagnet(
        await putConvergently(
          () => sourceOf(file, invocation),
          (chunk) => client.putChunk(chunk),
        ),
      )
    : await store(client, sourceOf(file, invocation));
  return { value: { magnet }, text: magnet };
}

export async function get(invocation: Invocation): Promise<undefined> {
  const { magnet = '', output, store: server } = invocation.given;
  await writeOutput(
    await fetchContent(
      server === undefined ? invocation.client : new Client(originOfServer(server)),
      magnet,
      invocation,
    ),
    output,
  );
}

export async function send({ client, given, all }: Invocation): Promise<Printout> {
  const [to, text] = [await idFor(client, given.recipient ?? ''), markdown(await bodyIn(given))];
  const attachment = all('attach').map((uri) => {
    const magnet = parseMagnet(uri);
    if (!magnet.ok) throw new ClientError(magnet.reason);
    return { type: 'Document', url: formatMagnet(magnet.value) };
  });
  if (!text.source && attachment.length === 0) throw new ClientError('Give --body or --attach.');
  const object = await store(client, [writeDocument(withContext({ type: 'Note', ...renderedText(text), attachment }))]);
  // On the activity too, where the recipient's server looks for what to keep.
  const id = await client.post({ type: 'Create', to, object, attachment });
  return { value: { id, object }, text: `Sent.\n${object}` };
}
