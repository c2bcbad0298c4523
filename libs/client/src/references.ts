import pLimit from 'p-limit';
import {
  idOf,
  idsOf,
  type JsonObject,
  many,
  objectOf,
  repositoryIdIn,
  termOf,
  textOf,
  typeOf,
  typesOf,
} from '#activitystreams';
import { Client, ignoreAbsence, ignoreRefusal } from './client.js';
import { withFilters } from './collections.js';
import { grantedResources } from './grants.js';
import { documentsOf, type List, listOf, whole } from './lists.js';
import { ClientError } from './transport.js';

const MAX_SSH_KEYS = 30;

/** How many public actors with a name as part of theirs are compared with it. */
const MAX_NAMESAKES = 1000;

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
      : byName(client, text.replace(/^@/, ''), types, fits));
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

async function byName(
  client: Client,
  name: string,
  types: readonly string[],
  fits: (document: JsonObject) => boolean,
): Promise<JsonObject> {
  const isNamed = (document: JsonObject): boolean =>
    textOf(document.name)?.toLowerCase() === name.toLowerCase() && fits(document);
  const person = fits({ type: 'Person' })
    ? await byHandle(client, `${name}@${new URL(client.origin).host}`).catch(ignoreRefusal)
    : undefined;
  const granted = await grantedResources(client, { name, types });
  const own = [...(person ? [person] : []), ...granted.items.map(({ resource }) => resource).filter(isNamed)];
  const open = own.length > 0 ? undefined : await publicActorsCalled(client, name, fits);
  const found = open?.items ?? own;
  if (found.length > 1)
    throw new ClientError(`Several are called "${name}". Give one of these ids: ${idsOf(found).join(' ')}`);
  if (found.length === 1) return client.read(found[0]);
  const advice = 'Give its address, or a handle such as name@forge.example.';
  const gap = granted.gap ?? open?.gap;
  throw gap
    ? new ClientError(
        `Nothing called "${name}" was found, but not everything could be looked at. ${gap} ${advice}`,
        502,
      )
    : new ClientError(`Nothing of that kind here is called "${name}". ${advice}`, 404);
}

/** The repositories, projects and topics of the person's own server. */
async function publicActorsCalled(
  client: Client,
  name: string,
  fits: (document: JsonObject) => boolean,
): Promise<Pick<List<JsonObject>, 'items' | 'gap'>> {
  const lists = await Promise.all(
    ['Repository', 'Project']
      .filter((type) => fits({ type }))
      .map((type) =>
        listOf(
          client,
          withFilters(`${client.origin}/browse`, { q: name.slice(0, 200), type, per_page: '100' }),
          MAX_NAMESAKES,
        ),
      ),
  );
  const topic =
    fits({ type: 'Application' }) && /^[\w-]+$/.test(name)
      ? await client.read(`${client.origin}/topics/${name.toLowerCase()}`).catch(ignoreAbsence)
      : undefined;
  const named = lists
    .flatMap(({ items }) => items)
    .filter((each) => textOf(each.name)?.toLowerCase() === name.toLowerCase());
  return {
    items: topic ? [...named, topic] : named,
    gap: lists.some(({ hasMore }) => hasMore) ? 'Too many names have that in them.' : lists.find(({ gap }) => gap)?.gap,
  };
}

export function search(client: Client, text: string, type?: string, page = 1): Promise<JsonObject> {
  return client.json(
    'GET',
    `/search?${new URLSearchParams({ q: text, page: String(page), ...(type && { type }) }).toString()}`,
  );
}

/** The public SSH keys that an actor lists, a line each. Vervis gives the key and its type apart. */
export async function sshKeysOf(client: Client, actor: JsonObject): Promise<string[]> {
  const listed = many(actor.sshKey);
  if (listed.length > MAX_SSH_KEYS)
    throw new ClientError(`${idOf(actor) ?? ''} lists more than ${MAX_SSH_KEYS} keys. Choose some with --key.`);
  const keys = whole(await documentsOf(client, listed));
  return keys.map(
    ({ content, sshKeyType }) => `${/rsa$/i.test(textOf(sshKeyType) ?? '') ? 'ssh-rsa ' : ''}${textOf(content) ?? ''}`,
  );
}

/** All the people whom a tracker, or the repository that it came with, has given `maintain` or more. */
export async function maintainersOf(client: Client, tracker: JsonObject): Promise<JsonObject[]> {
  const repository = idOf(tracker.tracksTicketsFor);
  const resources = [
    tracker,
    ...(repository && idOf(tracker)?.startsWith(`${repository}-`) ? [await client.read(repository)] : []),
  ];
  const ties = (
    await Promise.all(resources.map(async ({ collaborators }) => whole(await listOf(client, collaborators))))
  ).flat();
  const ids = ties.flatMap(({ instrument, object }) =>
    ['maintain', 'admin'].includes(termOf(instrument) ?? '') ? idsOf(object) : [],
  );
  return pLimit(8).map(new Set(ids), (id) => client.read(id));
}
