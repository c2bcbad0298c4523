import type { Readable } from 'node:stream';
import { Injectable, type OnApplicationShutdown } from '@nestjs/common';
import type { Dispatcher } from 'undici';
import type { Tenant } from '#accounts';
import { sameOrigin } from '#activitystreams';
import { messageOf, Settings, VERSION } from '#platform';
import { ForbiddenAddress, guardedLookup, type Way, wayTo } from './address-guard.js';
import { Connections } from './connections.js';
import { type Answer, exchange } from './exchange.js';
import { socksConnector } from './socks.js';

export interface OutboundRequest {
  readonly method: 'GET' | 'HEAD' | 'POST';
  readonly url: string;
  /** Called again for each redirect, since a signature covers its address. */
  readonly headers: (url: URL) => Promise<Record<string, string>>;
  readonly body?: Buffer;
  readonly maxBytes: number;
}

export interface OutboundResponse extends Answer {
  readonly kind: 'answered';
  /** Where the redirects ended. */
  readonly url: URL;
}

interface Unanswered {
  readonly kind: 'forbidden' | 'unreachable';
  readonly reason: string;
}

export type OutboundResult = OutboundResponse | Unanswered;

export interface StreamRequest {
  readonly url: string;
  readonly headers: Readonly<Record<string, string>>;
  /** Makes it a POST. */
  readonly body: Buffer | undefined;
  readonly signal: AbortSignal;
  readonly stallMs: number;
  /** Not sent on to another origin. */
  readonly authorization: string | undefined;
}

export type StreamResult =
  | Unanswered
  | {
      readonly kind: 'answered';
      readonly url: URL;
      readonly status: number;
      readonly mediaType: string | undefined;
      readonly body: Readable;
    };

/** A 302 or 303 asks for a GET, which would drop what was posted. */
const REDIRECTS = { POST: [301, 307, 308], GET: [301, 302, 303, 307, 308], HEAD: [301, 302, 303, 307, 308] };

/** The one way out to other servers: guarded, and bounded in time, size and redirects. */
@Injectable()
export class OutboundClient implements OnApplicationShutdown {
  private readonly connections = new Connections();

  constructor(private readonly settings: Settings) {}

  async send(tenant: Tenant, request: OutboundRequest): Promise<OutboundResult> {
    const { BELLOWS_REQUEST_TIMEOUT: timeout, BELLOWS_MAX_REDIRECTS: maxRedirects } = this.settings.env;
    const { method, body, maxBytes } = request;
    let deadline: number | undefined;
    try {
      let url = URL.parse(request.url);
      for (let redirects = 0; url && redirects <= maxRedirects; redirects++) {
        const way = this.wayTo(tenant, url);
        const headers = { ...(await request.headers(url)), 'user-agent': userAgentOf(tenant) };
        // From here, so that a wait for one's turn to sign is not held against the peer.
        deadline ??= Date.now() + timeout;
        const options = { origin: url.origin, path: url.pathname + url.search, method, headers, body };
        const connection = this.connectionTo(url, tenant, way);
        const answer = await exchange(connection, options, Math.max(1, deadline - Date.now()), maxBytes);
        const location = REDIRECTS[method].includes(answer.status) ? answer.header('location') : undefined;
        if (location === undefined) return { kind: 'answered', url, ...answer };
        url = URL.parse(location, url.href);
      }
      return lostAt(url, maxRedirects);
    } catch (error) {
      return failedWith(error);
    }
  }

  /** For an answer that is too large to hold. The caller bounds its size and its whole time. */
  async stream(
    tenant: Tenant,
    { url: address, headers, body, signal, stallMs, authorization }: StreamRequest,
  ): Promise<StreamResult> {
    const { BELLOWS_MAX_REDIRECTS: maxRedirects } = this.settings.env;
    const method = body ? 'POST' : 'GET';
    try {
      let url = URL.parse(address);
      for (let redirects = 0; url && redirects <= maxRedirects; redirects++) {
        const answer = await this.connectionTo(url, tenant, this.wayTo(tenant, url)).request({
          origin: url.origin,
          path: url.pathname + url.search,
          method,
          body,
          signal,
          headers: {
            'user-agent': userAgentOf(tenant),
            ...headers,
            authorization: sameOrigin(url.href, address) ? authorization : undefined,
          },
          headersTimeout: stallMs,
          bodyTimeout: stallMs,
        });
        const [location, mediaType] = ['location', 'content-type'].map((name) => [answer.headers[name]].flat()[0]);
        if (location === undefined || !REDIRECTS[method].includes(answer.statusCode))
          return { kind: 'answered', url, status: answer.statusCode, mediaType, body: answer.body };
        await answer.body.dump();
        url = URL.parse(location, url.href);
      }
      return lostAt(url, maxRedirects);
    } catch (error) {
      return failedWith(error);
    }
  }

  /** Throws ForbiddenAddress for an address that the tenant could never reach. */
  wayTo(tenant: Tenant, url: URL): Way {
    return wayTo(url, tenant, this.settings.env.BELLOWS_SOCKS_PROXY !== undefined);
  }

  onApplicationShutdown(): Promise<void> {
    return this.connections.destroy();
  }

  private connectionTo({ origin }: URL, tenant: Tenant, way: Way): Dispatcher {
    const { BELLOWS_REQUEST_TIMEOUT: timeout, BELLOWS_SOCKS_PROXY: proxy = '' } = this.settings.env;
    // A connection that an onion tenant shared with another would show a peer that they are neighbours.
    const user = tenant.isOnion ? `tenant ${tenant.id}` : way;
    return this.connections.to(origin, user, () =>
      way === 'proxy'
        ? socksConnector(proxy, user, timeout)
        : { lookup: guardedLookup(way), autoSelectFamily: true, timeout },
    );
  }
}

const userAgentOf = ({ origin }: Tenant): string => `Bellows/${VERSION} (+${origin})`;

function lostAt(url: URL | null, maxRedirects: number): Unanswered {
  return { kind: 'forbidden', reason: url ? `More than ${maxRedirects} redirects.` : 'The address is not a URL.' };
}

function failedWith(error: unknown): Unanswered {
  return { kind: error instanceof ForbiddenAddress ? 'forbidden' : 'unreachable', reason: messageOf(error) };
}
