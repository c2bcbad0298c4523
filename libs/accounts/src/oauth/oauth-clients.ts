import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { InjectRepository } from '@nestjs/typeorm';
import { Repository } from 'typeorm';
import { hashSecret, matchesSecret, newSecret } from '#platform';
import type { Tenant } from '../tenants/tenant.entity.js';
import { OauthClient } from './oauth-client.entity.js';
import { OauthError } from './oauth-error.js';
import { isRedirectUri, OUT_OF_BAND } from './redirect-uri.js';

export type NewClient = Pick<OauthClient, 'name' | 'redirectUris' | 'scopes' | 'website' | 'repository'>;

@Injectable()
export class OauthClients {
  constructor(@InjectRepository(OauthClient) private readonly records: Repository<OauthClient>) {}

  async register(
    tenant: Tenant,
    fields: NewClient,
    isPublic: boolean,
  ): Promise<{ client: OauthClient; secret?: string }> {
    if (fields.redirectUris.length === 0 || !fields.redirectUris.every(isRedirectUri)) {
      throw new OauthError(
        'invalid_redirect_uri',
        `redirect_uris must be ${OUT_OF_BAND}, an HTTPS URI or a loopback HTTP URI, without a fragment.`,
      );
    }
    const secret = isPublic ? undefined : newSecret();

    const identity = { tenantId: tenant.id, clientId: randomUUID(), secretHash: secret ? hashSecret(secret) : null };
    return { client: await this.records.save(this.records.create({ ...fields, ...identity })), secret };
  }

  async find(tenant: Tenant, clientId: string): Promise<OauthClient | undefined> {
    return (await this.records.findOneBy({ tenantId: tenant.id, clientId })) ?? undefined;
  }

  async authenticate(tenant: Tenant, clientId = '', secret = ''): Promise<OauthClient> {
    const client = await this.find(tenant, clientId);
    if (client && (client.secretHash === null || matchesSecret(secret, client.secretHash))) return client;
    throw new OauthError('invalid_client', 'The client_id or the client_secret is missing or wrong.');
  }
}
