import { Controller, Get, Req, Res } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { z } from 'zod';
import { Tenant } from '#accounts';
import { type LocalActor, LocalActors, localId } from '#federation';
import { Branches, isAttached, StorageClient } from '#forgefed/resources';
import { parseFields } from '#platform';
import { departureOf } from '#vcs';
import { Documented } from '../openapi/documented.js';
import { Callers } from '../requests/callers.js';
import { CurrentTenant } from '../requests/tenant.js';
import { sendDocument } from './answer.js';
import { sendCollection } from './collections.js';

const COMMITS = z.object({ ref: z.string().startsWith('refs/heads/', 'must start with refs/heads/').optional() });

/** What is in a repository that is hosted here. */
@Controller('actors/:slug')
export class CodeController {
  constructor(
    private readonly actors: LocalActors,
    private readonly branches: Branches,
    private readonly storage: StorageClient,
    private readonly callers: Callers,
  ) {}

  @Get('readme')
  @Documented("A repository's README, as a Document")
  async readme(
    @CurrentTenant() tenant: Tenant,
    @Req() request: CodeRequest,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    const repository = await this.find(tenant, request);
    sendDocument(reply, {
      id: `${repository.uri}/readme`,
      type: 'Document',
      ...(await this.storage.document(repository, 'readme', departureOf(reply.raw))),
    });
  }

  @Get('commits')
  @Documented('The latest commits on a branch, or on the default one', COMMITS)
  async commits(
    @CurrentTenant() tenant: Tenant,
    @Req() request: CodeRequest,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    const [repository, { ref }] = [await this.find(tenant, request), parseFields(COMMITS, request.query)];
    const query = ref === undefined ? '' : `?ref=${encodeURIComponent(ref.toWellFormed())}`;
    sendDocument(reply, {
      id: `${repository.uri}/commits${query}`,
      ...(await this.storage.document(repository, `log${query}`, departureOf(reply.raw))),
    });
  }

  @Get('branches')
  @Documented("A repository's branches")
  async list(@CurrentTenant() tenant: Tenant, @Req() request: CodeRequest, @Res() reply: FastifyReply): Promise<void> {
    const repository = await this.find(tenant, request);
    await sendCollection(reply, repository.uri, 'branches', this.branches.of(repository));
  }

  private async find(tenant: Tenant, request: CodeRequest): Promise<LocalActor> {
    const found = await this.actors.byUri(tenant, localId(tenant, 'actors', request.params.slug));
    return this.callers.readActor(
      tenant,
      request,
      found?.type === 'Repository' && !isAttached(found) ? found : undefined,
    );
  }
}

type CodeRequest = FastifyRequest<{ Params: { slug: string } }>;
