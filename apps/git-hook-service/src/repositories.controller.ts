import { All, Controller, Get, Param, Req, Res } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { JsonObject } from '#activitystreams';
import { commitDocument, type HostedRepository, PUSHER_HEADER, Volume } from '#forgefed';
import { bearerToken, Log, notFound, Settings } from '#platform';
import { formatPatch, GIT_SERVICES, type HookCall, isHash, serveGit, startDiff } from '#vcs';
import { ActivePushes } from './active-pushes.js';
import { Presence } from './presence.js';

/** What the gateway calls, once it has decided who may do what. */
@Controller('repositories/:id')
export class RepositoriesController {
  constructor(
    private readonly presence: Presence,
    private readonly volume: Volume,
    private readonly pushes: ActivePushes,
    private readonly settings: Settings,
    private readonly log: Log,
  ) {}

  @Get('commits/:hash')
  async commit(
    @Req() request: FastifyRequest,
    @Param('id') id: string,
    @Param('hash') hash: string,
  ): Promise<JsonObject> {
    const { git, uri } = await this.open(request, id);
    const commit = await git.commit(hash);
    if (!commit) throw notFound();
    return commitDocument(uri, commit);
  }

  @Get('patches/:hash')
  async patch(
    @Req() request: FastifyRequest,
    @Param('id') id: string,
    @Param('hash') hash: string,
  ): Promise<JsonObject> {
    const { git } = await this.open(request, id);
    if (!isHash(hash)) throw notFound();
    const content = await formatPatch(git, hash, this.settings.env.BELLOWS_MAX_PATCH_BYTES);
    return content === undefined ? { isTooLarge: true } : { content };
  }

  @Get('diffs/:from/:to')
  async diff(
    @Req() request: FastifyRequest,
    @Res() reply: FastifyReply,
    @Param() { id, from, to }: { id: string; from: string; to: string },
  ): Promise<void> {
    const { git } = await this.open(request, id);
    if (!isHash(from) || !isHash(to)) throw notFound();
    const { child, done } = startDiff(git, from, to);
    const response = reply.hijack().raw.on('close', () => child.kill());
    child.stdout.pipe(response, { end: false });
    // Half a diff must not look like a whole one.
    await done.then(
      () => response.end(),
      () => response.destroy(),
    );
  }

  @All(':service')
  async git(
    @Req() request: FastifyRequest,
    @Res() reply: FastifyReply,
    @Param('id') id: string,
    @Param('service') name: string,
  ): Promise<void> {
    const repository = await this.open(request, id);
    const service = GIT_SERVICES.find((known) => known === name);
    if (!service) throw notFound();
    const exchange = {
      service,
      request: request.raw,
      response: reply.hijack().raw,
      maxPushBytes: this.settings.env.BELLOWS_MAX_PUSH_BYTES,
    };
    const serve = (hookCall?: HookCall): Promise<void> => serveGit(repository.git, { ...exchange, hookCall });
    const isPush = service === 'git-receive-pack' && request.method === 'POST';
    // The client has had git's own words by now, and most such failures are of its making.
    await (isPush ? this.pushes.during(repository.id, String(request.headers[PUSHER_HEADER]), serve) : serve()).catch(
      (error: unknown) => this.log.warn('A git request did not finish', error, { repository: repository.uri }),
    );
  }

  private open(request: FastifyRequest, id: string): Promise<HostedRepository> {
    this.presence.requireGateway(bearerToken(request));
    return this.volume.open(Number(id));
  }
}
