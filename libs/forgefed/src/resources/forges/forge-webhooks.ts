import { Injectable } from '@nestjs/common';
import { type JsonObject, readDocument } from '#activitystreams';
import type { LocalActor } from '#federation';
import { sha256 } from '#http-signatures';
import { parseFields, printable, Problem, Settings } from '#platform';
import { Database, deleteBatch, type Session, sql, type Statement } from '#store';
import type { ForgeEvent } from '../repositories/forge-event.js';
import { RepositoryJobs } from '../repositories/repository-jobs.js';
import { AttachedRepositories } from './attached-repositories.js';
import { DIALECTS, FORGES } from './dialects.js';
import { SUBJECT } from './payloads.js';

export type Receipt = { readonly status: 'stored' } | { readonly status: 'ignored'; readonly reason: string };

const ignored = (reason: string): Receipt => ({ status: 'ignored', reason });

/** Takes in what a forge says of an attached repository. The hook service acts on it afterwards, in order. */
@Injectable()
export class ForgeWebhooks {
  constructor(
    private readonly database: Database,
    private readonly attached: AttachedRepositories,
    private readonly jobs: RepositoryJobs,
    private readonly settings: Settings,
  ) {}

  async receive(
    repository: LocalActor | undefined,
    header: (name: string) => string | undefined,
    body: Buffer,
  ): Promise<Receipt> {
    const forge = FORGES.find((name) => name === repository?.relations.forge);
    const secret = repository && (await this.attached.credential(repository, 'secret'));
    // One answer for both, so that nobody learns of a private repository here.
    if (!repository || !forge || !secret || !DIALECTS[forge].isAuthentic(secret, header, body))
      throw new Problem(
        401,
        'wrong-secret',
        'The secret is wrong or missing, or no repository is attached at this address.',
      );

    const { eventHeaders, deliveryHeaders, readers } = DIALECTS[forge];
    const name = eventHeaders.map(header).find(Boolean);
    if (name === undefined)
      throw new Problem(400, 'invalid-field', `The header "${eventHeaders[0] ?? ''}" is required.`);
    const payload = this.read(body);
    const { url, isPrivate } = parseFields(SUBJECT, payload);
    // A webhook of a whole organisation also reports its other repositories, which may be private.
    if (url !== undefined && !isSameRepository(url, repository.relations.url ?? url))
      return ignored(`It is about ${printable(url)}, which is not the "url" of this repository.`);

    const reason =
      name === 'ping'
        ? 'It is a ping. The address and the secret are right.'
        : `Bellows does not act on "${printable(name, 100)}" events.`;
    const reader = Object.hasOwn(readers, name) ? readers[name] : undefined;
    const event: ForgeEvent = {
      isPrivate,
      ...(reader?.(payload, this.settings.env.BELLOWS_MAX_PUSH_COMMITS) ?? { kind: 'ignored', reason }),
    };
    const turnsPrivate = isPrivate && repository.visibility !== 'private';
    if (event.kind === 'ignored' && !turnsPrivate) return ignored(event.reason);

    // Forgejo gives a replay a new id, so a push is also known by its bytes. A release can rightly repeat itself.
    const id = deliveryHeaders.map(header).find(Boolean);
    const digests = [
      ...(id ? [sha256(Buffer.from(id))] : []),
      ...((event.kind === 'ref' && event.hashAfter !== null) || !id ? [sha256(body)] : []),
    ];
    return this.database.transaction(async (transaction) => {
      const fresh = await transaction.run(sql`
        INSERT INTO forge_deliveries (repository_id, digest) SELECT ${repository.id}, unnest(${digests}::bytea[]) ON CONFLICT DO NOTHING`);
      if (fresh < digests.length) return ignored('It has been delivered before.');
      await this.jobs.add(transaction, {
        kind: 'report',
        repositoryId: repository.id,
        actorId: repository.id,
        thread: repository.uri,
        details: { event },
      });
      return event.kind === 'ignored' ? ignored(event.reason) : { status: 'stored' };
    });
  }

  prune(session: Session, before: Statement): Promise<boolean> {
    return deleteBatch(session, sql`forge_deliveries`, sql`repository_id, digest`, sql`received_at < ${before}`);
  }

  /** By its look, since `curl -d` labels JSON as a form. */
  private read(body: Buffer): JsonObject {
    const isForm = /^[\w.-]+=/.test(body.toString('latin1', 0, 100));
    const json = isForm ? new URLSearchParams(body.toString()).get('payload') : body;
    if (json === null) throw new Problem(400, 'invalid-field', '"payload" is required in a form.');
    const { BELLOWS_MAX_JSON_DEPTH: maxDepth, BELLOWS_MAX_JSON_VALUES: maxValues } = this.settings.env;
    // A push lists every file that each of its commits has changed.
    const document = readDocument(Buffer.from(json), maxDepth, 20 * maxValues);
    if (!document.ok) throw new Problem(400, 'malformed-json', document.reason);
    return document.value;
  }
}

function isSameRepository(...urls: [string, string]): boolean {
  const [left, right] = urls.map((url) => url.toLowerCase().replace(/^https?:\/\/(?:www\.)?|(?:\.git)?\/*$/g, ''));
  return left === right;
}
