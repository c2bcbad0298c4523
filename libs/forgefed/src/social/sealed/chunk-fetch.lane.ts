import { Injectable } from '@nestjs/common';
import pLimit from 'p-limit';
import { Tenants } from '#accounts';
import { History, parsePeerKey, type PeerAddress, peerKey } from '#federation';
import { backoff, type Lane, type Next, Problem, Settings, type Suspect } from '#platform';
import { openRoot, parseMagnet, SealedError } from '#sealed';
import { afterMilliseconds, Database, type Session, sql } from '#store';
import { ChunkFinder } from './chunk-finder.js';
import { Chunks, type Payer } from './chunks.js';
import { CHUNK_FETCH_QUEUE } from './sealed-references.js';

interface SealedObject {
  readonly id: number;
  readonly magnet: string;
  readonly activityUri: string;
  /** Whether its root has been read, and its parts written down. */
  readonly isListed: boolean;
  readonly attempts: number;
  readonly createdAt: Date;
}

const BATCH = 128;
const PARALLEL_FETCHES = 8;
const IS_DUE = sql`state = 'pending' AND (retry_at IS NULL OR retry_at <= now())`;

/** Fetches the chunks of what one server has mentioned, so that it can be read after that server has gone. */
@Injectable()
export class ChunkFetchLane implements Lane {
  readonly queue = CHUNK_FETCH_QUEUE;
  /** High, because a lane that waits for a slow store holds its place. */
  readonly concurrency = 50;

  constructor(
    private readonly database: Database,
    private readonly tenants: Tenants,
    private readonly chunks: Chunks,
    private readonly finder: ChunkFinder,
    private readonly history: History,
    private readonly settings: Settings,
  ) {}

  async drain(key: string): Promise<Next> {
    const next = await this.nextSuspect(key);
    await next?.work();
    return next && 0;
  }

  async nextSuspect(key: string): Promise<Suspect | undefined> {
    const { tenantId, origin } = parsePeerKey(key);
    const object = await this.database.row<SealedObject>(sql`
      SELECT id, magnet, activity_uri, is_listed, attempts, created_at FROM sealed_objects
      WHERE tenant_id = ${tenantId} AND origin = ${origin} AND ${IS_DUE} ORDER BY id LIMIT 1`);
    if (!object) return undefined;
    const payer = { tenant: await this.tenants.byId(tenantId), name: origin };
    return {
      id: object.id,
      work: () => this.keep(payer, object),
      setAside: (reason) => this.finish(payer, object, 'lost', reason),
    };
  }

  async dueKeys(): Promise<string[]> {
    return (
      await this.database.rows<PeerAddress>(sql`SELECT DISTINCT tenant_id, origin FROM sealed_objects WHERE ${IS_DUE}`)
    ).map(peerKey);
  }

  private async keep(payer: Payer, object: SealedObject): Promise<void> {
    try {
      const missing = await (object.isListed ? this.fetchSome(payer, object) : this.list(payer, object));
      if (missing !== undefined) await this.postpone(payer, object, `No store has the chunk ${missing}.`);
    } catch (error) {
      if (!(error instanceof SealedError || error instanceof Problem)) throw error;
      await this.finish(payer, object, 'lost', error.message);
    }
  }

  /** Returns the root's name if it could not be had. */
  private async list(payer: Payer, { id, magnet: uri }: SealedObject): Promise<string | undefined> {
    const magnet = parseMagnet(uri);
    if (!magnet.ok) throw new SealedError(magnet.reason);
    const { root, key } = magnet.value;
    const chunk = await this.finder.find(payer, root, payer.name);
    if (!chunk) return root;
    const { size, chunks } = openRoot(key, chunk);
    if (size > this.settings.env.BELLOWS_CHUNK_QUOTA)
      throw new SealedError(`It has ${size} bytes, which is more than the quota.`);
    await this.database.run(sql`
      WITH listed AS (UPDATE sealed_objects SET is_listed = true WHERE id = ${id} RETURNING id)
      INSERT INTO sealed_parts (object_id, urn) SELECT id, unnest(${[root, ...chunks]}::text[]) FROM listed ON CONFLICT DO NOTHING`);
    return undefined;
  }

  /** Returns the name of one that could not be had. */
  private async fetchSome(payer: Payer, object: SealedObject): Promise<string | undefined> {
    const wanted = await this.database.column<string>(
      sql`SELECT urn FROM sealed_parts WHERE object_id = ${object.id} AND NOT is_kept LIMIT ${BATCH}`,
    );
    if (wanted.length === 0) return this.finish(payer, object, 'kept', 'Every chunk is here.');
    const kept = new Set(await this.chunks.renew(payer.tenant, wanted));
    let missing: string | undefined;
    await pLimit(PARALLEL_FETCHES).map(new Set(wanted).difference(kept), async (urn) => {
      if (missing !== undefined) return;
      if (await this.finder.find(payer, urn, payer.name)) kept.add(urn);
      else missing = urn;
    });
    // Progress starts the back-off again, so that a store which limits its rate is not waited for ever longer.
    await this.database.run(sql`
      WITH progress AS (UPDATE sealed_objects SET attempts = 0 WHERE id = ${object.id} AND ${kept.size > 0})
      UPDATE sealed_parts SET is_kept = true WHERE object_id = ${object.id} AND urn = ANY(${[...kept]})`);
    return missing;
  }

  private async postpone(payer: Payer, object: SealedObject, reason: string): Promise<void> {
    const { id, attempts, createdAt } = object;
    if (attempts > 0 && Date.now() - createdAt.getTime() > this.settings.env.BELLOWS_RETRY_FOR)
      return this.finish(payer, object, 'lost', `Gave up. ${reason}`);
    await this.database.run(sql`
      UPDATE sealed_objects SET attempts = attempts + 1, retry_at = ${afterMilliseconds(backoff(attempts + 1, this.settings.retryPolicy))} WHERE id = ${id}`);
    await this.record(this.database, payer, object, 'postponed', reason);
  }

  /** What was fetched of lost content is of no use, and is left to expire. */
  private async finish(payer: Payer, object: SealedObject, state: 'kept' | 'lost', detail: string): Promise<undefined> {
    await this.database.transaction(async (transaction) => {
      await transaction.run(sql`
        WITH released AS (DELETE FROM sealed_parts WHERE object_id = ${object.id} AND ${state === 'lost'})
        UPDATE sealed_objects SET state = ${state}, is_listed = ${state === 'kept'}, retry_at = NULL WHERE id = ${object.id}`);
      await this.record(transaction, payer, object, state, detail);
    });
  }

  /** The entry names the root, and never the key. */
  private record(
    session: Session,
    { tenant }: Payer,
    { activityUri, magnet }: SealedObject,
    outcome: string,
    detail: string,
  ): Promise<void> {
    return this.history.record(session, tenant.id, [
      { activityUri, stage: 'keeping', outcome, party: new URL(magnet).searchParams.get('xt'), detail },
    ]);
  }
}
