import { setTimeout as sleep } from 'node:timers/promises';
import {
  ACTIVITY_JSON,
  asActivity,
  asType,
  type CollectionReference,
  type DocumentOf,
  type DocumentType,
  embeddedIn,
  FIRST_PAGE,
  type ForgeFedDocument,
  idOf,
  type JsonObject,
  type ListedActivity,
  originOf,
  parseDocument,
  type PersonDocument,
  type Reference,
  sameOrigin,
  withoutMarkup,
} from '#activitystreams';
import { pagesOf, referencesIn } from './collections.js';
import { type Call, ClientError, documentIn, overHttp, type Reply, successful, type Transport } from './transport.js';

/** A request that was sent, and is not answered yet. */
export class Unanswered extends ClientError {
  constructor(readonly request: string) {
    super(`It was sent as ${request}, and has no answer yet. That will come to your inbox.`, 202);
  }
}

/** For what a listing can do without. */
export function ignoreRefusal(error: unknown): undefined {
  if (!(error instanceof ClientError)) throw error;
}

/** Whether asking again later may work, unlike for what is deleted or private. */
export const isUnavailable = (error: unknown): boolean =>
  error instanceof ClientError && (error.status >= 500 || error.status === 429);

/** For what may be deleted or private. That a server is unavailable says nothing of that. */
export function ignoreAbsence(error: unknown): undefined {
  if (!(error instanceof ClientError) || isUnavailable(error)) throw error;
}

/** A document that was read from its address. */
export type Addressed<Document = ForgeFedDocument> = Document & { readonly id: string };

/** One person's use of the public API, or a stranger's. Its token goes to its own server and no other. */
export class Client {
  private person: Promise<Addressed<PersonDocument>> | undefined;

  constructor(
    readonly origin: string,
    readonly token?: string,
    private readonly transport: Transport = overHttp,
    /** How long `ask` waits. */
    readonly timeoutMs = 60_000,
  ) {}

  /** The same client, for a piece of work that may read only so much from other servers, and only for so long. */
  withReadBudget(reads: number, milliseconds: number): Client {
    const deadline = Date.now() + milliseconds;
    let left = reads;
    const transport: Transport = async (call) => {
      if (call.url === `${this.origin}/proxy` && (--left < 0 || Date.now() > deadline))
        throw new ClientError('That needs more from other servers than one page may read.', 503);
      return this.transport(call);
    };
    return new Client(this.origin, this.token, transport, this.timeoutMs);
  }

  describe(method: Call['method'], path: string, body?: Buffer | JsonObject): Call {
    const url = new URL(path, this.origin);
    if (url.origin !== this.origin) throw new ClientError(`${url.href} is not on ${this.origin}.`);
    const headers = {
      accept: ACTIVITY_JSON,
      ...(this.token && { authorization: `Bearer ${this.token}` }),
      ...(body && { 'content-type': Buffer.isBuffer(body) ? 'application/octet-stream' : 'application/json' }),
    };
    return { method, url: url.href, headers, body: Buffer.isBuffer(body) ? body : body && JSON.stringify(body) };
  }

  async call(method: Call['method'], path: string, body?: Buffer | JsonObject): Promise<Reply> {
    return successful(await this.transport(this.describe(method, path, body)));
  }

  async json(method: Call['method'], path: string, body?: JsonObject): Promise<JsonObject> {
    const reply = await this.call(method, path, body);
    const document = reply.body.length === 0 ? {} : documentIn(reply);
    if (!document) throw new ClientError(`${this.origin} did not answer as Bellows does.`, 502);
    return document;
  }

  owns(id: string): boolean {
    return originOf(id) === this.origin;
  }

  /** Any id, here or on another server. */
  async read(reference: Reference | undefined): Promise<Addressed> {
    const id = idOf(reference);
    if (id === undefined) throw new ClientError('There is nothing of that kind here.', 404);
    const json = await (this.owns(id) ? this.json('GET', id) : this.json('POST', '/proxy', { id })).catch(
      (error: unknown) => {
        throw this.owns(id) && error instanceof ClientError && error.status === 410
          ? new ClientError('That has been deleted.', 410)
          : error;
      },
    );
    return parseDocument({ ...json, id: idOf(json) ?? id }) as Addressed;
  }

  /** For where the protocol says what it is. */
  async readAs<Type extends DocumentType>(
    type: Type,
    reference: Reference | undefined,
  ): Promise<Addressed<DocumentOf<Type>>> {
    return asType(await this.read(reference), type) as Addressed<DocumentOf<Type>>;
  }

  /** The object that a Create embeds, such as the Note that was just posted. */
  async objectMadeBy(activity: Reference | undefined): Promise<ForgeFedDocument> {
    return embeddedIn((await this.readAs('Create', activity)).object) ?? {};
  }

  me(): Promise<Addressed<PersonDocument>> {
    return (this.person ??= this.json('GET', '/oauth/verify_credentials').then(({ url }) =>
      this.readAs('Person', idOf(url)),
    ));
  }

  /** In the collection's order, which is newest first. Pages are read as they are needed. It throws rather than stop short. */
  async *each(collection: CollectionReference | undefined): AsyncGenerator<Reference> {
    for await (const { items } of pagesOf(this, collection)) yield* referencesIn(items);
  }

  /** All of them, or the first `most`. */
  async items(collection: CollectionReference | undefined, most = Infinity): Promise<Reference[]> {
    const found: Reference[] = [];
    for await (const item of this.each(collection)) if (found.push(item) >= most) break;
    return found;
  }

  async find(
    collection: CollectionReference | undefined,
    matches: (item: Reference) => boolean,
  ): Promise<Reference | undefined> {
    for await (const item of this.each(collection)) if (matches(item)) return item;
    return undefined;
  }

  /** Returns the new activity's id. */
  async post(activity: JsonObject): Promise<string> {
    const id = idOf(await this.json('POST', `${(await this.me()).id}/outbox`, activity));
    if (id === undefined) throw new ClientError(`${this.origin} did not answer as Bellows does.`, 502);
    return id;
  }

  /** Posts a request and returns its Accept. A Reject is thrown, with its reason. */
  async ask(request: JsonObject): Promise<ListedActivity> {
    const [newest] = await this.items(await this.firstOfInbox(), 1);
    const id = await this.post(request);
    const { to = [] } = asActivity(await this.read(id));
    // Anyone can send an Accept, so only one from a server that was asked counts.
    const isAnswer = ({ type, actor, object }: ListedActivity): boolean =>
      (type === 'Accept' || type === 'Reject') &&
      idOf(object) === id &&
      to.some((asked) => actor !== undefined && sameOrigin(asked, actor));
    const answer = await this.awaitActivity(isAnswer, newest);
    if (!answer) throw new Unanswered(id);
    return unlessRejected(answer);
  }

  /** Looks through the inbox as far back as `since`, again and again. Undefined if patience runs out. */
  awaitActivity(
    matches: (activity: ListedActivity) => boolean,
    since: Reference | undefined,
  ): Promise<ListedActivity | undefined> {
    return this.until(async () => {
      for await (const item of this.each(await this.firstOfInbox())) {
        const activity = typeof item === 'string' ? undefined : asActivity(item);
        if (activity && matches(activity)) return activity;
        if (since && idOf(item) === idOf(since)) break;
      }
      return undefined;
    });
  }

  async until<Found>(look: () => Promise<Found>): Promise<Found | undefined> {
    const deadline = Date.now() + this.timeoutMs;
    for (let pause = 40; Date.now() < deadline; pause = Math.min(pause * 1.5, 1000)) {
      await sleep(pause);
      const found = await look();
      if (found) return found;
    }
    return undefined;
  }

  async putChunk(chunk: Buffer): Promise<void> {
    await this.call('POST', '/cas', chunk);
  }

  async getChunk(urn: string): Promise<Buffer | undefined> {
    const reply = await this.transport(
      this.describe('GET', `/${this.token ? '' : 'read-only-'}cas?xt=${encodeURIComponent(urn)}`),
    );
    return reply.status === 404 ? undefined : successful(reply).body;
  }

  private async firstOfInbox(): Promise<string> {
    return `${(await this.me()).id}/inbox?page=${FIRST_PAGE}`;
  }
}

export function unlessRejected(answer: ListedActivity): ListedActivity {
  if (answer.type !== 'Reject') return answer;
  throw new ClientError(withoutMarkup(answer.summary ?? 'It was rejected, with no reason given.'), 409);
}
