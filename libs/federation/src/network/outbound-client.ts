import { Injectable, type OnApplicationShutdown } from '@nestjs/common';
import { Agent, type Dispatcher } from 'undici';
import type { Tenant } from '#accounts';
import { messageOf, Settings, VERSION } from '#platform';
import { ForbiddenAddress, guardedLookup, type Reach, reachOf } from './address-guard.js';

export interface OutboundRequest {
  readonly method: 'GET' | 'HEAD' | 'POST';
  readonly url: string;
  /** Called again for each redirect, since a signature covers its address. */
  readonly headers: (url: URL) => Promise<Record<string, string>>;
  readonly body?: Buffer;
  readonly maxBytes: number;
}

export interface OutboundResponse {
  readonly kind: 'answered';
  /** Where the redirects ended. */
  readonly url: URL;
  readonly status: number;
  readonly header: (name: string) => string | undefined;
  readonly body: Buffer;
  /** Why the body is not all there, if it is not. */
  readonly cutShortBy?: 'size' | 'failure';
}

export type OutboundResult = OutboundResponse | { readonly kind: 'forbidden' | 'unreachable'; readonly reason: string };

/** A 302 or 303 asks for a GET, which would drop what was posted. */
const REDIRECTS = { POST: [301, 307, 308], GET: [301, 302, 303, 307, 308], HEAD: [301, 302, 303, 307, 308] };

/** The one way out to other servers: guarded, and bounded in time, size and redirects. */
@Injectable()
export class OutboundClient implements OnApplicationShutdown {
  private readonly agents = new Map<Reach, Agent>();

  constructor(private readonly settings: Settings) {}

  async send(tenant: Tenant, request: OutboundRequest): Promise<OutboundResult> {
    const { BELLOWS_REQUEST_TIMEOUT: timeout, BELLOWS_MAX_REDIRECTS: maxRedirects } = this.settings.env;
    const deadline = new AbortController();
    const timer = setTimeout(() => deadline.abort(new Error(`No full answer within ${timeout / 1000} s.`)), timeout);
    try {
      let url = URL.parse(request.url);
      for (let redirects = 0; url && redirects <= maxRedirects; redirects++) {
        const response = await this.exchange(tenant, request, url, deadline.signal);
        const location = REDIRECTS[request.method].includes(response.status) ? response.header('location') : undefined;
        if (location === undefined) return response;
        url = URL.parse(location, url.href);
      }
      return { kind: 'forbidden', reason: url ? `More than ${maxRedirects} redirects.` : 'The address is not a URL.' };
    } catch (error) {
      return { kind: error instanceof ForbiddenAddress ? 'forbidden' : 'unreachable', reason: messageOf(error) };
    } finally {
      clearTimeout(timer);
    }
  }

  async onApplicationShutdown(): Promise<void> {
    await Promise.all([...this.agents.values()].map((agent) => agent.destroy()));
  }

  private async exchange(
    tenant: Tenant,
    request: OutboundRequest,
    url: URL,
    signal: AbortSignal,
  ): Promise<OutboundResponse> {
    const agent = this.agentFor(reachOf(url, tenant.isDevelopment));
    const { statusCode, headers, body } = await agent.request({
      origin: url.origin,
      path: url.pathname + url.search,
      method: request.method,
      headers: { ...(await request.headers(url)), 'user-agent': `Bellows/${VERSION} (+${tenant.origin})` },
      body: request.body,
      signal,
    });
    const header = (name: string): string | undefined => [headers[name]].flat()[0];
    return { kind: 'answered', url, status: statusCode, header, ...(await readAtMost(body, request.maxBytes)) };
  }

  private agentFor(reach: Reach): Agent {
    const connect = {
      lookup: guardedLookup(reach),
      autoSelectFamily: true,
      timeout: this.settings.env.BELLOWS_REQUEST_TIMEOUT,
    };
    const agent = this.agents.get(reach) ?? new Agent({ connect });
    this.agents.set(reach, agent);
    return agent;
  }
}

async function readAtMost(
  stream: Dispatcher.ResponseData['body'],
  maxBytes: number,
): Promise<Pick<OutboundResponse, 'body' | 'cutShortBy'>> {
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of stream as AsyncIterable<Buffer>) {
      chunks.push(chunk);
      size += chunk.length;
      if (size > maxBytes) return { body: Buffer.concat(chunks, maxBytes), cutShortBy: 'size' };
    }
    return { body: Buffer.concat(chunks) };
  } catch {
    return { body: Buffer.concat(chunks), cutShortBy: 'failure' };
  }
}
