import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { idOf, type JsonObject, many, objectOf, textOf } from '#activitystreams';
import { DocumentFetcher, failedForGood, type FetchFailure, type LocalActor, LocalActors } from '#federation';
import { invalidActivity } from '#forgefed/engine';
import { Problem } from '#platform';
import { Database, sql, type Transaction } from '#store';
import { fingerprintOf, parseSshKey, type SshKey } from './public-key.js';

const MAX_KEYS = 30;

/** Whose SSH key is whose, here and on other servers. */
@Injectable()
export class SshKeys {
  constructor(
    private readonly database: Database,
    private readonly actors: LocalActors,
    private readonly fetcher: DocumentFetcher,
  ) {}

  async add(transaction: Transaction, owner: LocalActor, uri: string, { fingerprint }: SshKey): Promise<void> {
    const added = await transaction.run(
      sql`INSERT INTO ssh_keys VALUES (${uri}, ${owner.tenantId}, ${owner.id}, ${fingerprint}) ON CONFLICT DO NOTHING`,
    );
    if (added === 0)
      throw new Problem(409, 'key-in-use', 'That key has been added already, by you or by someone else.');
    if ((await this.list(transaction, owner)) > MAX_KEYS)
      throw invalidActivity(`A person can have at most ${MAX_KEYS} SSH keys.`);
  }

  async remove(transaction: Transaction, owner: LocalActor, uri: string): Promise<void> {
    await transaction.run(sql`DELETE FROM ssh_keys WHERE uri = ${uri}`);
    await this.list(transaction, owner);
  }

  async ownerOf(tenant: Tenant, fingerprint: string): Promise<string | undefined> {
    const query = sql`
      SELECT a.uri FROM ssh_keys k JOIN actors a ON a.id = owner_id WHERE fingerprint = ${fingerprint} AND k.tenant_id = ${tenant.id}
        AND NOT EXISTS (SELECT FROM pseudonyms WHERE actor_id = a.id AND ends_at <= now())`;
    return (await this.database.column<string>(query))[0];
  }

  /** On any tenant, since SSH names none before it has chosen a key. */
  async isKeyOf(username: string, fingerprint: string): Promise<boolean> {
    const query = sql`SELECT FROM ssh_keys JOIN actors a ON a.id = owner_id WHERE fingerprint = ${fingerprint} AND handle = ${username} LIMIT 1`;
    return (await this.database.row(query)) !== undefined;
  }

  /** Undefined if a remote actor publishes the key. It is asked each time, so a key that is deleted stops working at once. */
  async confirm(tenant: Tenant, actor: string, fingerprint: string): Promise<FetchFailure | undefined> {
    const fetchContext = { tenant };
    const found = await this.fetcher.fetch(fetchContext, actor);
    if (!found.ok) return found;
    const among = many(found.document.sshKey).length > MAX_KEYS ? ` among its first ${MAX_KEYS}` : '';
    let failure = failedForGood(`${actor} does not list this key${among}.`);
    for (const listed of found.id === actor ? many(found.document.sshKey).slice(0, MAX_KEYS) : []) {
      const embedded = objectOf(listed);
      const key = embedded?.content
        ? ({ ok: true, document: embedded } as const)
        : await this.fetcher.fetch(fetchContext, idOf(listed) ?? '');
      if (!key.ok && !key.isFinal) failure = key;
      if (
        key.ok &&
        (idOf(key.document.attributedTo ?? key.document.owner) ?? actor) === actor &&
        fingerprintIn(key.document) === fingerprint
      )
        return undefined;
    }
    return failure;
  }

  async removeAllOf(transaction: Transaction, owner: LocalActor): Promise<void> {
    await transaction.run(sql`DELETE FROM ssh_keys WHERE owner_id = ${owner.id}`);
  }

  /** Puts the ids on the actor, and returns how many there are. */
  private async list(transaction: Transaction, owner: LocalActor): Promise<number> {
    const sshKey = await transaction.column<string>(
      sql`SELECT uri FROM ssh_keys WHERE owner_id = ${owner.id} ORDER BY uri`,
    );
    await this.actors.relate(transaction, owner, { sshKey });
    return sshKey.length;
  }
}

/** Vervis gives the key alone, in base64. */
function fingerprintIn({ content, sshKeyType }: JsonObject): string | undefined {
  const text = textOf(content) ?? '';
  const key = parseSshKey(text);
  return key.ok ? key.value.fingerprint : sshKeyType ? fingerprintOf(Buffer.from(text, 'base64')) : undefined;
}
