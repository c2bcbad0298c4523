import pLimit from 'p-limit';
import {
  idOf,
  idsOf,
  isObject,
  type JsonObject,
  many,
  objectOf,
  repositoryIdIn,
  ROLES,
  termOf,
  textOf,
  typeOf,
  typesOf,
} from '#activitystreams';
import { Client, ignoreRefusal } from './client.js';
import { ClientError } from './transport.js';

/** The resources for which the person holds a Grant, each with the best role held. */
export async function heldResources(client: Client): Promise<{ resource: JsonObject; role: string }[]> {
  const grants = await client.documents((await client.me()).grants);
  const held = await pLimit(8).map(
    Map.groupBy(grants, ({ context }) => idOf(context)),
    async ([id, all]) => {
      const resource = await client.read(id).catch(ignoreRefusal);
      return resource
        ? { resource, role: ROLES.findLast((role) => all.some(({ object }) => termOf(object) === role)) ?? '' }
        : [];
    },
  );
  return held.flat();
}

/**
 * What a person typed: an id, a clone address, a handle, or a name. A name is that of something which they have a role in, or else
 * of a person or a public project on their own server. With `types`, it must be one of those.
 */
export async function lookUp(client: Client, typed: string, ...types: readonly string[]): Promise<JsonObject> {
  const text = typed.trim();
  const fits = (document: JsonObject): boolean =>
    types.length === 0 || typesOf(document).some((type) => types.includes(type));
  let found = await (text.includes('://')
    ? byAddress(client, text)
    : /.@/.test(text)
      ? byHandle(client, text)
      : byName(client, text.replace(/^@/, ''), fits));
  // A repository has no handle, so its feed's stands in.
  if (!fits(found) && found.type === 'Application' && found.context) found = await client.read(found.context);
  if (!fits(found)) throw new ClientError(`${text} is a ${typeOf(found) ?? 'document'}, not a ${types.join(' or ')}.`);
  return found;
}

export const idFor = async (client: Client, typed: string, ...types: readonly string[]): Promise<string> =>
  idOf(await lookUp(client, typed, ...types)) ?? '';

function byAddress(client: Client, text: string): Promise<JsonObject> {
  const url = URL.parse(text);
  const own = new URL(client.origin);
  if (url?.protocol === 'ssh:' && url.hostname === own.hostname)
    return client.read(repositoryIdIn(`${own.origin}/git${url.pathname}`));
  if (!url?.protocol.startsWith('http'))
    throw new ClientError('An address must be an id, or a clone address that starts with https://.');
  return client.read(repositoryIdIn(url.origin + url.pathname + url.search));
}

async function byHandle(client: Client, handle: string): Promise<JsonObject> {
  const { orderedItems, unanswered } = await search(client, handle);
  const found = objectOf(orderedItems);
  if (!found)
    throw new ClientError(
      textOf(unanswered) ? `${textOf(unanswered) ?? ''} did not answer.` : `Nobody has the handle ${handle}.`,
      404,
    );
  return client.read(found);
}

async function byName(client: Client, name: string, fits: (document: JsonObject) => boolean): Promise<JsonObject> {
  const isNamed = (document: JsonObject): boolean =>
    textOf(document.name)?.toLowerCase() === name.toLowerCase() && fits(document);
  const person = fits({ type: 'Person' })
    ? await byHandle(client, `${name}@${new URL(client.origin).host}`).catch(ignoreRefusal)
    : undefined;
  const held = (await heldResources(client)).map(({ resource }) => resource).filter(isNamed);
  const own = [...(person ? [person] : []), ...held];
  const found =
    own.length > 0
      ? own
      : many((await search(client, name)).orderedItems)
          .filter(isObject)
          .filter((each) => isNamed(each) && each.type !== 'Ticket' && client.owns(idOf(each) ?? ''));
  if (found.length > 1)
    throw new ClientError(`Several are called "${name}". Give one of these ids: ${idsOf(found).join(' ')}`);
  if (found.length === 0)
    throw new ClientError(
      `Nothing of that kind here is called "${name}". Give its address, or a handle such as name@forge.example.`,
      404,
    );
  return client.read(found[0]);
}

export function search(client: Client, text: string, type?: string, page = 1): Promise<JsonObject> {
  return client.json(
    'GET',
    `/search?${new URLSearchParams({ q: text, page: String(page), ...(type && { type }) }).toString()}`,
  );
}

/** The public SSH keys that an actor lists, a line each. Vervis gives the key and its type apart. */
export async function sshKeysOf(client: Client, actor: JsonObject): Promise<string[]> {
  const keys = await client.documents({ orderedItems: many(actor.sshKey) }, 30);
  return keys.map(
    ({ content, sshKeyType }) => `${/rsa$/i.test(textOf(sshKeyType) ?? '') ? 'ssh-rsa ' : ''}${textOf(content) ?? ''}`,
  );
}

/** The people whom a tracker, or the repository that it came with, has given `maintain` or more. */
export async function maintainersOf(client: Client, tracker: JsonObject): Promise<JsonObject[]> {
  const repository = idOf(tracker.tracksTicketsFor);
  const resources = [
    tracker,
    ...(repository && idOf(tracker)?.startsWith(`${repository}-`) ? [await client.read(repository)] : []),
  ];
  const ties = (await Promise.all(resources.map(({ collaborators }) => client.documents(collaborators)))).flat();
  const ids = ties.flatMap(({ instrument, object }) =>
    ['maintain', 'admin'].includes(termOf(instrument) ?? '') ? idsOf(object) : [],
  );
  return pLimit(8).map(new Set(ids), (id) => client.read(id));
}
