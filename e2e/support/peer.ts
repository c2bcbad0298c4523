// Another server, written from the specifications. It shares no code with Bellows.
import crypto from 'node:crypto';
import { once } from 'node:events';
import http from 'node:http';
import { ACTIVITY_JSON, idOf, read, request } from './http.js';
import { atEnd, until } from './scratch.js';

export const newRsaKeys = () => crypto.generateKeyPairSync('rsa', { modulusLength: 2048 });
export const pemOf = ({ publicKey }, type = 'spki') => publicKey.export({ type, format: 'pem' });
export const digestOf = (body) => crypto.hash('sha256', body, 'base64');

let commonKeys: ReturnType<typeof newRsaKeys>;

export interface Received {
  path: string;
  headers: Record<string, string>;
  body: Buffer;
  activity;
  at: number;
}

export class Peer {
  origin!: string;
  /** By path. A function answers by itself. */
  readonly documents = new Map<
    string,
    object | ((response: http.ServerResponse, request: http.IncomingMessage) => unknown)
  >();
  readonly gets: { path: string; headers: http.IncomingHttpHeaders }[] = [];
  readonly attempts: Received[] = [];
  /** The attempts that were answered with 2xx. */
  readonly received: Received[] = [];
  /** Returns a status, or answers by itself and returns nothing. */
  answer: (delivery: Received, response: http.ServerResponse) => unknown = () => 202;
  private readonly server = http.createServer(
    (request, response) => void this.handle(request, response).catch(() => response.destroy()),
  );

  static async start() {
    const peer = new Peer();
    await once(peer.server.listen(0, '127.0.0.1'), 'listening');
    peer.origin = `http://127.0.0.1:${(peer.server.address() as { port: number }).port}`;
    atEnd(() => peer.close());
    return peer;
  }

  close() {
    this.server.close().closeAllConnections();
  }

  addActor(name: string = crypto.randomUUID(), properties = {}, keys = (commonKeys ??= newRsaKeys())) {
    return new RemoteActor(this, name, properties, keys);
  }

  serve(document) {
    this.documents.set(new URL(document.id).pathname, document);
    return document;
  }

  fetchesOf(document) {
    return this.gets.filter(({ path }) => path === new URL(idOf(document)).pathname).length;
  }

  receives(what: string, matches: (activity, delivery: Received) => unknown) {
    return until(`the peer to receive ${what}`, () =>
      this.received.find((delivery) => matches(delivery.activity, delivery)),
    );
  }

  private async handle(request: http.IncomingMessage, response: http.ServerResponse) {
    const { url: path = '', headers } = request;
    if (request.method === 'POST') {
      const body = Buffer.concat(await request.toArray());
      const delivery = {
        path,
        headers: headers as Record<string, string>,
        body,
        activity: JSON.parse(String(body)),
        at: Date.now(),
      };
      this.attempts.push(delivery);
      const status = await this.answer(delivery, response);
      if (typeof status !== 'number') return;
      if (status < 300) this.received.push(delivery);
      return void response.writeHead(status).end();
    }
    this.gets.push({ path, headers });
    const document = this.documents.get(path);
    if (typeof document === 'function') return void (await document(response, request));
    response.writeHead(document ? 200 : 404, { 'content-type': ACTIVITY_JSON }).end(JSON.stringify(document ?? {}));
  }
}

export interface SignOptions {
  keyId?: string;
  algorithm?: string | null;
  headers?: Record<string, string>;
  /** Names to sign, instead of all. */
  covered?: string[];
}

export class RemoteActor {
  readonly id: string;
  keyId: string;
  readonly document;

  constructor(
    readonly peer: Peer,
    name: string,
    properties: object,
    public keys,
  ) {
    const id = (this.id = `${peer.origin}/users/${name}`);
    this.keyId = `${id}#main-key`;
    this.document = peer.serve({
      '@context': ['https://www.w3.org/ns/activitystreams', 'https://w3id.org/security/v1'],
      id,
      type: 'Person',
      preferredUsername: name,
      inbox: `${id}/inbox`,
      followers: `${id}/followers`,
      publicKey: { id: this.keyId, owner: id, publicKeyPem: pemOf(keys) },
      ...properties,
    });
  }

  compose(properties) {
    return {
      '@context': 'https://www.w3.org/ns/activitystreams',
      id: `${this.id}/activities/${crypto.randomUUID()}`,
      actor: this.id,
      ...properties,
    };
  }

  composeNote(to, content = 'Hello', properties = {}) {
    const audience = [to].flat().map(idOf);
    const object = {
      id: `${this.id}/notes/${crypto.randomUUID()}`,
      type: 'Note',
      attributedTo: this.id,
      to: audience,
      content,
      ...properties,
    };
    return this.compose({ type: 'Create', to: audience, object });
  }

  /** The headers of a request signed as draft-cavage. */
  sign(
    address: string,
    body?: string | Buffer,
    { keyId = this.keyId, algorithm = 'rsa-sha256', headers: extra, covered }: SignOptions = {},
  ) {
    const url = new URL(address);
    const content = body === undefined ? {} : { digest: `SHA-256=${digestOf(body)}`, 'content-type': ACTIVITY_JSON };
    const headers: Record<string, string> = { host: url.host, date: new Date().toUTCString(), ...content, ...extra };
    const values = {
      '(request-target)': `${body === undefined ? 'get' : 'post'} ${url.pathname}${url.search}`,
      ...headers,
    };
    return { ...headers, signature: this.signature(values, covered ?? Object.keys(values), keyId, algorithm) };
  }

  signature(
    values: Record<string, string>,
    names: string[],
    keyId = this.keyId,
    algorithm: string | null = 'rsa-sha256',
  ) {
    const value = this.signBytes(names.map((name) => `${name}: ${values[name]}`).join('\n')).toString('base64');
    return `keyId="${keyId}",${algorithm ? `algorithm="${algorithm}",` : ''}headers="${names.join(' ')}",signature="${value}"`;
  }

  signBytes(text: string | Buffer) {
    const { privateKey } = this.keys;
    return crypto.sign(privateKey.asymmetricKeyType === 'rsa' ? 'sha256' : null, Buffer.from(text), privateKey);
  }

  post(inbox: string, activity, options?: SignOptions) {
    const body = typeof activity === 'string' || Buffer.isBuffer(activity) ? activity : JSON.stringify(activity);
    return request(inbox, { body, headers: this.sign(inbox, body, options) });
  }

  get(document, options?: SignOptions) {
    return request(idOf(document), { headers: this.sign(idOf(document), undefined, options) });
  }

  /** To an actor's own inbox, or to an inbox's address. Returns the activity. */
  async deliver(recipient, activity, options?: SignOptions) {
    const { status, text } = await this.post(recipient.inbox ?? recipient, activity, options);
    if (status !== 202) throw new Error(`The inbox answered ${status}: ${text}`);
    return activity;
  }

  send(recipient, properties, options?: SignOptions) {
    return this.deliver(recipient, this.compose({ to: [recipient.id], ...properties }), options);
  }

  async answerTo({ id, type }) {
    return (
      await this.peer.receives(
        `an answer to ${type}`,
        (answer) => ['Accept', 'Reject'].includes(answer.type) && idOf(answer.object) === id,
      )
    ).activity;
  }

  async follow(actor) {
    const follow = await this.send(actor, { type: 'Follow', object: actor.id });
    await this.answerTo(follow);
    return follow;
  }

  /** What came to this actor's own inbox. */
  received(type?: string) {
    const own = this.peer.received.filter(({ path }) => path === new URL(this.document.inbox).pathname);
    return own.map(({ activity }) => activity).filter((activity) => type === undefined || activity.type === type);
  }

  receives(what: string, matches: (activity) => unknown) {
    return until(`${this.id} to receive ${what}`, () => this.received().find(matches));
  }
}

export const keyIdOf = ({ headers }: Pick<Received, 'headers'>) => /keyId="([^"]+)"/.exec(headers.signature)?.[1];

/** Whether a delivery is signed, over all that matters, with this key or else the one that its actor publishes now. */
export async function isSigned({ path, headers, body, activity }: Received, publicKey?) {
  const { id, publicKeyPem } = publicKey ?? (await read(activity.actor)).publicKey;
  const [, names, signature] = /headers="([^"]+)",signature="([^"]+)"/.exec(headers.signature)!;
  const values = { ...headers, '(request-target)': `post ${path}` };
  const text = names
    .split(' ')
    .map((name) => `${name}: ${values[name]}`)
    .join('\n');
  return (
    keyIdOf({ headers }) === id &&
    ['(request-target)', 'host', 'date', 'digest'].every((name) => names.split(' ').includes(name)) &&
    headers.digest === `SHA-256=${digestOf(body)}` &&
    crypto.verify('sha256', Buffer.from(text), publicKeyPem, Buffer.from(signature, 'base64'))
  );
}
