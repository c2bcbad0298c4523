import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { type Dialect, type Signer, signRequest } from '#http-signatures';
import { OutboundClient, type OutboundRequest, type OutboundResult } from './outbound-client.js';
import { Peers } from './peers.js';
import { SigningQueue } from './signing-queue.js';
import { isSuccess } from './status.js';

export interface SignedRequest extends Omit<OutboundRequest, 'headers'> {
  readonly headers: Readonly<Record<string, string>>;
  readonly digest?: Buffer;
  readonly signer: Signer;
}

/** The peer that a request is for, and the dialect that it last took. */
export interface Destination {
  readonly origin: string;
  dialect: Dialect;
}

@Injectable()
export class SignedClient {
  private readonly signing = new SigningQueue();

  constructor(
    private readonly client: OutboundClient,
    private readonly peers: Peers,
  ) {}

  /** If the peer refuses the signature, tries the other dialect at once, and remembers it if that works. */
  async send(tenant: Tenant, destination: Destination, request: SignedRequest): Promise<OutboundResult> {
    const { origin, dialect } = destination;
    const first = await this.sendAs(dialect, tenant, destination, request);
    if (!refusesSignature(first)) return first;

    const other = dialect === 'cavage' ? 'rfc9421' : 'cavage';
    const second = await this.sendAs(other, tenant, destination, request);
    if (second.kind !== 'answered' || !isSuccess(second.status)) return first;
    destination.dialect = other;
    await this.peers.rememberDialect({ tenantId: tenant.id, origin }, other);
    return second;
  }

  private sendAs(
    dialect: Dialect,
    tenant: Tenant,
    destination: Destination,
    request: SignedRequest,
  ): Promise<OutboundResult> {
    const { method, headers, digest, signer } = request;
    const sign = (url: URL): Promise<Record<string, string>> =>
      this.signing.run(tenant.id, destination, () =>
        signRequest(dialect, { method, url, headers, digest }, signer, new Date()),
      );
    return this.client.send(tenant, { ...request, headers: sign });
  }
}

function refusesSignature(result: OutboundResult): boolean {
  if (result.kind !== 'answered') return false;
  return (
    result.status === 401 || ([400, 403].includes(result.status) && result.header('accept-signature') !== undefined)
  );
}
