import { Injectable } from '@nestjs/common';
import pLimit from 'p-limit';
import { Tenants } from '#accounts';
import { History, parsePeerKey } from '#federation';
import { backoff, type Lane, type Next, Problem, Settings, type Suspect } from '#platform';
import { openRoot, parseMagnet, SealedError } from '#sealed';
import { Database, type Session } from '#store';
import { ChunkFinder } from './chunk-finder.js';
import { Chunks, type Payer } from './chunks.js';
import { CHUNK_FETCH_QUEUE, type SealedObject, SealedObjects } from './sealed-objects.js';

const BATCH = 128;
const PARALLEL_FETCHES = 8;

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
    private readonly objects: SealedObjects,
  ) {}

  async drain(key: string): Promise<Next> {
    const next = await this.nextSuspect(key);
    await next?.work();
    return next && 0;
  }

  async nextSuspect(key: string): Promise<Suspect | undefined> {
    const { tenantId, origin } = parsePeerKey(key);
    const object = await this.objects.next({ tenantId, origin });
    if (!object) return undefined;
    const payer = { tenant: await this.tenants.byId(tenantId), name: origin };
    return {
      id: object.id,
      work: () => this.keep(payer, object),
      setAside: (reason) => this.finish(payer, object, 'lost', reason),
    };
  }

  dueKeys(): Promise<string[]> {
    return this.objects.dueKeys();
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
  private async list(payer: Payer, object: SealedObject): Promise<string | undefined> {
    const magnet = parseMagnet(object.magnet);
    if (!magnet.ok) throw new SealedError(magnet.reason);
    const { root, key } = magnet.value;
    const chunk = await this.finder.find(payer, root, payer.name);
    if (!chunk) return root;
    const { size, chunks } = openRoot(key, chunk);
    if (size > this.settings.env.BELLOWS_CHUNK_QUOTA)
      throw new SealedError(`It has ${size} bytes, which is more than the quota.`);
    await this.objects.listParts(object, [root, ...chunks]);
    return undefined;
  }

  /** Returns the name of one that could not be had. */
  private async fetchSome(payer: Payer, object: SealedObject): Promise<string | undefined> {
    const wanted = await this.objects.missingParts(object, BATCH);
    if (wanted.length === 0) return this.finish(payer, object, 'kept', 'Every chunk is here.');
    const kept = new Set(await this.chunks.renew(payer.tenant, wanted));
    let missing: string | undefined;
    await pLimit(PARALLEL_FETCHES).map(new Set(wanted).difference(kept), async (urn) => {
      if (missing !== undefined) return;
      if (await this.finder.find(payer, urn, payer.name)) kept.add(urn);
      else missing = urn;
    });
    await this.objects.markKept(object, [...kept]);
    return missing;
  }

  private async postpone(payer: Payer, object: SealedObject, reason: string): Promise<void> {
    const { attempts, createdAt } = object;
    if (attempts > 0 && Date.now() - createdAt.getTime() > this.settings.env.BELLOWS_RETRY_FOR)
      return this.finish(payer, object, 'lost', `Gave up. ${reason}`);
    await this.objects.postpone(object, backoff(attempts + 1, this.settings.retryPolicy));
    await this.record(this.database, payer, object, 'postponed', reason);
  }

  private async finish(payer: Payer, object: SealedObject, state: 'kept' | 'lost', detail: string): Promise<undefined> {
    await this.database.transaction(async (transaction) => {
      await this.objects.finish(transaction, object, state);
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
