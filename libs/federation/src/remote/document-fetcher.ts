import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import {
  ACCEPT_ACTIVITYSTREAMS,
  idOf,
  isActivityStreams,
  type JsonObject,
  originOf,
  readDocument,
  sameOrigin,
  withoutFragment,
} from '#activitystreams';
import { Settings } from '#platform';
import { type LocalActor, LocalActors } from '../actors/local-actors.js';
import { BLOCKED, PeerRules } from '../moderation/peer-rules.js';
import type { OutboundResponse } from '../network/outbound-client.js';
import { Peers } from '../network/peers.js';
import { SignedClient } from '../network/signed-client.js';
import { isSuccess, isWorthRetrying } from '../network/status.js';
import { SigningKeys } from '../outbox/signing-keys.js';

export interface FetchFailure {
  readonly ok: false;
  /** False if trying again later may help. */
  readonly isFinal: boolean;
  readonly reason: string;
  /** It is known for certain that nothing of the kind is there. */
  readonly isAbsent?: boolean;
}

export interface FetchedDocument {
  readonly id: string;
  readonly document: JsonObject;
  readonly bytes: Buffer;
}

export type Fetched<Value> = ({ readonly ok: true } & Value) | FetchFailure;

export const failedForGood = (reason: string): FetchFailure => ({ ok: false, isFinal: true, reason });

/** The fetches that one activity or request causes, counted so that no peer can ask for unbounded work. */
export interface FetchContext {
  readonly tenant: Tenant;
  /** Signs the fetches, so that peers show what is addressed to it. The instance actor by default. */
  readonly reader?: LocalActor;
  /** A Grant that lets the reader see what is fetched. */
  readonly capability?: string | undefined;
  fetches?: number;
}

/** ForgeFed has no way to cite a Grant in a GET, so this is Bellows's own. */
export const CAPABILITY_HEADER = 'forgefed-capability';

@Injectable()
export class DocumentFetcher {
  constructor(
    private readonly client: SignedClient,
    private readonly actors: LocalActors,
    private readonly keys: SigningKeys,
    private readonly peers: Peers,
    private readonly rules: PeerRules,
    private readonly settings: Settings,
  ) {}

  /** The document's id is on the origin that served it, but may differ from `uri`. */
  async fetch(fetchContext: FetchContext, uri: string): Promise<Fetched<FetchedDocument>> {
    const { BELLOWS_MAX_FETCHES: maxFetches } = this.settings.env;
    fetchContext.fetches = (fetchContext.fetches ?? 0) + 1;
    if (fetchContext.fetches > maxFetches) return failedForGood(`This needs more than ${maxFetches} fetches.`);
    const answer = await this.ask(fetchContext, 'GET', uri);
    const fetched = answer.ok ? this.read(answer.response) : answer;
    return fetched.ok ? fetched : { ...fetched, reason: `${uri} could not be fetched. ${fetched.reason}` };
  }

  /** Undefined if a HEAD finds something there. */
  async probe(fetchContext: FetchContext, uri: string): Promise<FetchFailure | undefined> {
    const answer = await this.ask(fetchContext, 'HEAD', uri);
    if (!answer.ok) return { ...answer, reason: `${uri} could not be reached. ${answer.reason}` };
    return [200, 204].includes(answer.response.status)
      ? undefined
      : failedForGood(`${uri} answered ${answer.response.status}.`);
  }

  /** The document that an id's own address serves. One found under another address is fetched again from there. */
  async fetchAuthoritative(fetchContext: FetchContext, uri: string): Promise<Fetched<FetchedDocument>> {
    const first = await this.fetch(fetchContext, uri);
    if (!first.ok || first.id === uri) return first;
    const second = await this.fetch(fetchContext, first.id);
    return !second.ok || second.id === first.id
      ? second
      : failedForGood(`${first.id} serves a document with another id.`);
  }

  private async ask(
    { tenant, reader, capability }: FetchContext,
    method: 'GET' | 'HEAD',
    uri: string,
  ): Promise<Fetched<{ response: OutboundResponse }>> {
    const origin = originOf(uri);
    if (origin === undefined) return failedForGood('It is not an HTTP(S) address.');
    if (await this.rules.isBlocked(tenant, withoutFragment(uri))) return failedForGood(BLOCKED);
    const { rsa: signer } = await this.keys.current(tenant, reader ?? (await this.actors.instanceActor(tenant)));
    const peer = await this.peers.get({ tenantId: tenant.id, origin });
    const headers = {
      accept: ACCEPT_ACTIVITYSTREAMS,
      ...(capability && { [CAPABILITY_HEADER]: new URL(capability).href }),
    };
    const maxBytes = this.settings.env.BELLOWS_MAX_DOCUMENT_BYTES;
    const response = await this.client.send(tenant, peer, {
      method,
      url: withoutFragment(uri),
      headers,
      signer,
      maxBytes,
    });
    if (response.kind !== 'answered')
      return { ok: false, isFinal: response.kind === 'forbidden', reason: response.reason };
    if (response.url.origin !== origin && (await this.rules.isBlocked(tenant, response.url.href)))
      return failedForGood(BLOCKED);
    const { status } = response;
    return isSuccess(status)
      ? { ok: true, response }
      : { ok: false, isFinal: !isWorthRetrying(status), isAbsent: status === 410, reason: `The answer was ${status}.` };
  }

  private read({ url, header, body, cutShortBy }: OutboundResponse): Fetched<FetchedDocument> {
    // Forges serve users' files from their own origin, and only the media type tells those from real documents.
    if (!isActivityStreams(header('content-type'))) return failedForGood('Its media type is not ActivityStreams.');
    if (cutShortBy === 'size')
      return failedForGood(`It is larger than ${this.settings.env.BELLOWS_MAX_DOCUMENT_BYTES} bytes.`);
    if (cutShortBy === 'failure') return { ok: false, isFinal: false, reason: 'The answer did not arrive whole.' };
    const { BELLOWS_MAX_JSON_DEPTH: maxDepth, BELLOWS_MAX_JSON_VALUES: maxValues } = this.settings.env;
    const document = readDocument(body, maxDepth, maxValues);
    if (!document.ok) return failedForGood(document.reason);
    const id = idOf(document.value.id ?? document.value['@id']);
    if (id === undefined || !sameOrigin(id, url.href))
      return failedForGood('Its id is not on the origin that served it.');
    return { ok: true, id, document: document.value, bytes: body };
  }
}
