import pLimit from 'p-limit';
import {
  type AnyActorDocument,
  asCollection,
  asType,
  type CollectionDocument,
  documentsIn,
  type ForgeFedDocument,
  hasType,
  idsOf,
  repositoryIdIn,
  type TrackerDocument,
  typeNameOf,
} from '#activitystreams';
import { type Addressed, Client, ignoreAbsence, ignoreRefusal } from './client.js';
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
export async function lookUp(client: Client, typed: string, ...types: readonly string[]): Promise<Addressed> {
  const text = typed.trim();

  let found = await (text.includes('://')
    ? byAddress(client, text)
    : /.@/.test(text)
      ? byHandle(client, text)
      : byName(client, text.replace(/^@/, ''), types));
  // A repository has no handle, so its feed's stands in.
  if (!fits(found, types) && found.type === 'Application' && found.context) found = await client.read(found.context);
  if (!fits(found, types))
    throw new ClientError(`${text} is a ${typeNameOf(found) ?? 'document'}, not a ${types.join(' or ')}.`);
  return found;
}

export const idFor = async (client: Client, typed: string, ...types: readonly string[]): Promise<string> =>
  (await lookUp(client, typed, ...types)).id;

const fits = (document: ForgeFedDocument, types: readonly string[]): boolean =>
  types.length === 0 || hasType(document, types);

const isCalled = (document: ForgeFedDocument, name: string): boolean =>
  document.name?.toLowerCase() === name.toLowerCase();

function byAddress(client: Client, text: string): Promise<Addressed> {
  const url = URL.parse(text);
  const own = new URL(client.origin);
  if (url?.protocol === 'ssh:' && url.hostname === own.hostname)
    return client.read(repositoryIdIn(`${own.origin}/git${url.pathname}`));
  if (!url?.protocol.startsWith('http'))
    throw new ClientError('An address must be an id, or a clone address that starts with https://.');
  return client.read(repositoryIdIn(url.origin + url.pathname + url.search));
}

async function byHandle(client: Client, handle: string): Promise<Addressed> {
  const results = await search(client, handle);
  const [[found], [silent] = []] = [documentsIn(results), results.unanswered];
  if (!found) throw new ClientError(silent ? `${silent} did not answer.` : `Nobody has the handle ${handle}.`, 404);
  return client.read(found);
}

async function byName(client: Client, name: string, types: readonly string[]): Promise<Addressed> {
  const isNamed = (document: ForgeFedDocument): boolean => isCalled(document, name) && fits(document, types);
  const person = fits({ type: 'Person' }, types)
    ? await byHandle(client, `${name}@${new URL(client.origin).host}`).catch(ignoreRefusal)
    : undefined;
  const granted = await grantedResources(client, { name, types });
  const own = [...(person ? [person] : []), ...granted.items.map(({ resource }) => resource).filter(isNamed)];
  const open = own.length > 0 ? undefined : await publicActorsCalled(client, name, types);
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
  types: readonly string[],
): Promise<Pick<List<ForgeFedDocument>, 'items' | 'gap'>> {
  const lists = await Promise.all(
    (['Repository', 'Project'] as const)
      .filter((type) => fits({ type }, types))
      .map((type) =>
        listOf(
          client,
          withFilters(`${client.origin}/browse`, { q: name.slice(0, 200), type, per_page: '100' }),
          MAX_NAMESAKES,
        ),
      ),
  );
  const topic =
    fits({ type: 'Application' }, types) && /^[\w-]+$/.test(name)
      ? await client.read(`${client.origin}/topics/${name.toLowerCase()}`).catch(ignoreAbsence)
      : undefined;
  const named = lists.flatMap(({ items }) => items).filter((each) => isCalled(each, name));
  return {
    items: topic ? [...named, topic] : named,
    gap: lists.some(({ hasMore }) => hasMore) ? 'Too many names have that in them.' : lists.find(({ gap }) => gap)?.gap,
  };
}

export async function search(client: Client, text: string, type?: string, page = 1): Promise<CollectionDocument> {
  return asCollection(
    await client.read(
      `${client.origin}/search?${new URLSearchParams({ q: text, page: String(page), ...(type && { type }) }).toString()}`,
    ),
  );
}

/** The public SSH keys that an actor lists, a line each. Vervis gives the key and its type apart. */
export async function sshKeysOf(client: Client, actor: Addressed<AnyActorDocument>): Promise<string[]> {
  const listed = actor.sshKey ?? [];
  if (listed.length > MAX_SSH_KEYS)
    throw new ClientError(`${actor.id} lists more than ${MAX_SSH_KEYS} keys. Choose some with --key.`);
  const keys = whole(await documentsOf(client, listed));
  return keys
    .map((key) => asType(key, 'SshPublicKey'))
    .map(({ content = '', sshKeyType }) => (sshKeyType && /rsa$/i.test(sshKeyType) ? `ssh-rsa ${content}` : content));
}

/** All the people whom a tracker, or the repository that it came with, has given `maintain` or more. */
export async function maintainersOf(client: Client, tracker: TrackerDocument): Promise<Addressed[]> {
  const repository = tracker.tracksTicketsFor;
  const resources = [
    tracker,
    ...(repository && tracker.id?.startsWith(`${repository}-`) ? [await client.readAs('Repository', repository)] : []),
  ];
  const ties = (
    await Promise.all(resources.map(async ({ collaborators }) => whole(await listOf(client, collaborators))))
  ).flat();
  const ids = ties
    .map((tie) => asType(tie, 'Relationship'))
    .flatMap(({ instrument, object }) =>
      object && (instrument === 'maintain' || instrument === 'admin') ? object : [],
    );
  return pLimit(8).map(new Set(ids), (id) => client.read(id));
}
