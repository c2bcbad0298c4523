import { Controller, Param, Patch, Post, Req, UseGuards } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { z } from 'zod';
import { normalUsername, Tenant } from '#accounts';
import { isUri, originOf } from '#activitystreams';
import { LocalActors, localId, slugOf } from '#federation';
import { AttachedRepositories, FORGES, isAttached } from '#forgefed/resources';
import { newSecret, parseFields, Problem, readFields } from '#platform';
import { Database } from '#store';
import { webhookAddressOf } from '../git/forge-webhooks.controller.js';
import { Documented } from '../openapi/documented.js';
import { TenantPipe } from '../requests/tenant.js';
import { AdminGuard } from './admin.guard.js';

const webAddress = z
  .string()
  .trim()
  .refine((text) => isUri(text) && originOf(text), 'must be an HTTP(S) address without credentials');

const CHANGES = z.strictObject({
  url: webAddress.optional(),
  cloneUri: webAddress.optional(),
  secret: z.string().trim().min(16, 'must be at least 16 characters').optional(),
  token: z
    .string()
    .trim()
    .transform((text) => text || null)
    .optional(),
});

const ATTACHMENT = CHANGES.extend({
  owner: z.string().trim(),
  forge: z
    .string()
    .trim()
    .toLowerCase()
    .pipe(z.enum(FORGES, `must be one of: ${FORGES.join(', ')}`)),
  name: z.string().optional(),
  summary: z.string().optional(),
  visibility: z.string().trim().optional(),
}).refine(({ forge, url }) => forge === 'git' || url !== undefined, { path: ['url'], error: 'is required' });

interface Attached {
  readonly id: string;
  readonly webhook: { readonly url: string; readonly secret: string | undefined };
}

/** Repositories that live on another forge or git server. */
@Controller('admin/v1/tenants/:host/repositories')
@UseGuards(AdminGuard)
export class RepositoriesController {
  constructor(
    private readonly database: Database,
    private readonly actors: LocalActors,
    private readonly attached: AttachedRepositories,
  ) {}

  @Post()
  @Documented('Attach a repository that lives on another forge', ATTACHMENT)
  async attach(@Param('host', TenantPipe) tenant: Tenant, @Req() request: FastifyRequest): Promise<Attached> {
    const {
      owner: username,
      forge,
      url: given,
      cloneUri,
      secret = newSecret(),
      token,
      ...settings
    } = parseFields(ATTACHMENT, await readFields(request));
    const owner = await (tenant.owns(username)
      ? this.actors.byUri(tenant, username)
      : this.actors.byHandle(tenant, normalUsername(username)));
    if (owner?.type !== 'Person')
      throw new Problem(400, 'invalid-field', `"owner" must be the username of a person on ${tenant.host}.`);
    const url = given?.replace(/(?:\.git)?\/*$/, '');
    const where = { url, cloneUri: cloneUri ?? (url && forge !== 'git' ? `${url}.git` : undefined) };
    const repository = await this.attached.attach(
      tenant,
      owner,
      forge,
      { name: url && slugOf(url), ...settings },
      where,
      { secret, token },
    );
    return { id: repository.uri, webhook: { url: webhookAddressOf(tenant, repository), secret } };
  }

  @Patch(':slug')
  @Documented("Change an attached repository's addresses or secrets", CHANGES)
  async change(
    @Param('host', TenantPipe) tenant: Tenant,
    @Param('slug') slug: string,
    @Req() request: FastifyRequest,
  ): Promise<Attached> {
    const { secret, token, ...where } = parseFields(CHANGES, await readFields(request));
    const repository = await this.actors.byUri(tenant, localId(tenant, 'actors', slug));
    if (!repository || repository.deletedAt || !isAttached(repository))
      throw new Problem(404, 'not-found', 'No such repository is attached.');
    await this.database.transaction((transaction) =>
      this.attached.change(transaction, repository, where, { secret, token }),
    );
    return { id: repository.uri, webhook: { url: webhookAddressOf(tenant, repository), secret } };
  }
}
