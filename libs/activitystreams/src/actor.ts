import { invalid, isObject, type JsonObject, type Parsed, parsed } from './json.js';
import { originOf } from './uri.js';
import { dateOf, idOf, idsOf, many, objectOf, textOf } from './values.js';
import { typeOf } from './vocabulary.js';

export interface Actor {
  readonly id: string;
  readonly type: string;
  readonly handle: string | undefined;
  readonly inbox: string;
  readonly sharedInbox: string | undefined;
  readonly followers: string | undefined;
  /** Bellows marks these, so that other Bellows servers leave them out of public collections. */
  readonly isPrivate: boolean;
  /** Every key that the actor names as its own, embedded or by id. */
  readonly keyIds: readonly string[];
}

export interface PublishedKey {
  readonly id: string;
  readonly owner: string | undefined;
  /** PEM or Multikey text. */
  readonly material: string;
  /** Vervis signs for all its actors with keys that the server owns. */
  readonly isShared: boolean;
  readonly expires: Date | undefined;
}

const MAX_KEYS_PER_PROPERTY = 32;

const webId = (id: string | undefined): string | undefined => (id !== undefined && originOf(id) ? id : undefined);

const keyEntries = (document: JsonObject): ReturnType<typeof many> =>
  [document.publicKey, document.assertionMethod].flatMap((keys) => many(keys).slice(0, MAX_KEYS_PER_PROPERTY));

export function parseActor(document: JsonObject): Parsed<Actor> {
  const id = webId(idOf(document));
  if (id === undefined) return invalid('The document has no HTTP(S) "id".');
  const inbox = webId(idOf(document.inbox));
  if (inbox === undefined) return invalid(`${id} is not an actor: it has no inbox.`);
  return parsed({
    id,
    type: typeOf(document) ?? 'Object',
    handle: /^[\p{L}\p{N}_.-]{1,100}$/u.exec(textOf(document.preferredUsername) ?? '')?.[0],
    inbox,
    sharedInbox: webId(idOf(objectOf(document.endpoints)?.sharedInbox)),
    followers: idOf(document.followers),
    isPrivate: document.visibility === 'private',
    keyIds: idsOf(keyEntries(document)),
  });
}

/** The keys in a document, which may be an actor, a stub of one, or a key by itself. */
export function publishedKeys(document: JsonObject): PublishedKey[] {
  return [document, ...keyEntries(document).filter(isObject)].flatMap((key) => {
    const id = idOf(key);
    const material = textOf(key.publicKeyPem ?? key.publicKeyMultibase);
    if (id === undefined || material === undefined) return [];
    const owner = idOf(key.owner ?? key.controller) ?? (key === document ? undefined : idOf(document));
    return { id, owner, material, isShared: key.isShared === true, expires: dateOf(key.revoked ?? key.expires) };
  });
}
