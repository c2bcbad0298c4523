import { type Audience, recipientsOf } from '#activitystreams';
import { sql, type Statement } from '#store';

/** Who may read a stored activity or object. */
export interface Readership {
  readonly isPublic: boolean;
  /** The actors and collections addressed, blind ones too. Null when anyone may read. */
  readonly readers: readonly string[] | null;
}

export function readershipOf(audience: Audience, isPublic = audience.isPublic): Readership {
  return { isPublic, readers: isPublic ? null : recipientsOf(audience) };
}

/** A condition on a row with `is_public` and `readers`, whose author's id is `author`. */
export function readableBy(reader: string | undefined, author: Statement): Statement {
  if (reader === undefined) return sql`is_public`;
  return sql`(is_public OR ${author} = ${reader} OR ${reader} = ANY(readers) OR (${author} || '/followers' = ANY(readers) AND EXISTS (
    SELECT FROM followers f JOIN actors followed ON followed.id = f.actor_id
    WHERE followed.uri = ${author} AND f.follower_uri = ${reader} AND f.accepted_at IS NOT NULL)))`;
}

/** A condition: whether the tenant knows the actor with this id to be private. */
export function isPrivateActor(tenantId: number, uri: Statement): Statement {
  return sql`(EXISTS (SELECT FROM actors hidden WHERE hidden.uri = ${uri} AND hidden.tenant_id = ${tenantId} AND hidden.visibility = 'private')
    OR EXISTS (SELECT FROM remote_actors hidden WHERE hidden.tenant_id = ${tenantId} AND hidden.uri = ${uri} AND hidden.is_private))`;
}
