import { createReadStream } from 'node:fs';
import fs from 'node:fs/promises';
import type { Readable } from 'node:stream';
import { All, Controller, Get, Param, Query, Req, Res } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { JsonObject } from '#activitystreams';
import { commitCollection, commitDocument, PUSHER_HEADER, silenceLimitOf } from '#forgefed/resources';
import { MAX_TEXT_LENGTH } from '#forgefed/trackers';
import { asDarcs, asGit, GitWork, type HostedRepository, keptFileOf, Volume } from '#hosting';
import { bearerToken, Log, notFound, Settings } from '#platform';
import { decodeLeniently, formatPatch, GIT_SERVICES, type HookCall, isHash, serveGit, startDiff, within } from '#vcs';
import { ActivePushes } from './active-pushes.js';
import { Presence } from './presence.js';
import { readmeHtml } from './readme.js';

const LATEST_COMMITS = 50;
/** Of the size that patches may have. A branch can bring this much more. */
const DIFF_FACTOR = 10;
const README = /^readme(?:\.(?:md|markdown|txt|rst|org|adoc))?$/i;

interface Params {
  readonly id: string;
  readonly hash: string;
}

/** What the gateway calls, once it has decided who may do what. */
@Controller('repositories/:id')
export class RepositoriesController {
  constructor(
    private readonly presence: Presence,
    private readonly volume: Volume,
    private readonly pushes: ActivePushes,
    private readonly work: GitWork,
    private readonly settings: Settings,
    private readonly log: Log,
  ) {}

  @Get('commits/:hash')
  async commit(
    @Req() request: FastifyRequest,
    @Res({ passthrough: true }) reply: FastifyReply,
    @Param('id') id: string,
    @Param('hash') hash: string,
  ): Promise<JsonObject> {
    const repository = await this.open(request, id);
    const commit = await this.work.read(repository, reply.raw, () =>
      ('git' in repository ? repository.git : repository.darcs).commit(hash),
    );
    if (!commit) throw notFound();
    return commitDocument(repository.uri, commit);
  }

  @Get('log')
  async latest(
    @Req() request: FastifyRequest,
    @Res({ passthrough: true }) reply: FastifyReply,
    @Param('id') id: string,
    @Query('ref') ref: string | undefined,
  ): Promise<JsonObject> {
    const repository = await this.open(request, id);
    const commits = await this.work.read(repository, reply.raw, () =>
      'git' in repository
        ? repository.git.latestCommits(LATEST_COMMITS, ref)
        : repository.darcs.latestCommits(LATEST_COMMITS),
    );
    return commitCollection(repository.uri, { commits, total: commits.length });
  }

  @Get('readme')
  async readme(
    @Req() request: FastifyRequest,
    @Res({ passthrough: true }) reply: FastifyReply,
    @Param('id') id: string,
  ): Promise<JsonObject> {
    const repository = await this.open(request, id);
    const file = await this.work.read(repository, reply.raw, () =>
      ('git' in repository ? repository.git : repository.darcs).topFile(README, MAX_TEXT_LENGTH),
    );
    if (!file) throw notFound();
    return { name: file.name, content: readmeHtml(file.name, file.bytes) };
  }

  @Get('patches/:hash')
  async patch(
    @Req() request: FastifyRequest,
    @Res({ passthrough: true }) reply: FastifyReply,
    @Param() { id, hash }: Params,
    @Query('version') version: string,
  ): Promise<JsonObject> {
    const repository = await this.open(request, id);
    if (!isHash(hash)) throw notFound();
    const content = await this.work.read(repository, reply.raw, async () =>
      'darcs' in repository
        ? decodeLeniently(await fs.readFile(keptFileOf(repository.darcs, version, 'bundle')))
        : formatPatch(repository.git, hash, this.settings.env.BELLOWS_MAX_PATCH_BYTES),
    );
    return content === undefined ? { isTooLarge: true } : { content };
  }

  @Get('diffs/:hash')
  async diff(
    @Req() request: FastifyRequest,
    @Res() reply: FastifyReply,
    @Param() { id, hash }: Params,
    @Query() { from, version }: { from: string; version: string },
  ): Promise<void> {
    const repository = await this.open(request, id);
    if ('darcs' in repository)
      return this.sendFile(reply, createReadStream(keptFileOf(repository.darcs, version, 'diff')));
    if (!isHash(from) || !isHash(hash)) throw notFound();
    await this.work.transfer('diff', repository, reply.raw, async (transfer) => {
      const running = startDiff(repository.git, from, hash);
      const response = reply.hijack().raw;
      transfer.feed(running, transfer.receive(), false);
      try {
        await transfer.send(within(this.settings.env.BELLOWS_MAX_PATCH_BYTES * DIFF_FACTOR, running.child.stdout));
        await running.done;
        response.end();
      } catch {
        // Half a diff must not look like a whole one.
        response.destroy();
      }
    });
  }

  @Get('darcs')
  async darcsFile(
    @Req() request: FastifyRequest,
    @Res() reply: FastifyReply,
    @Param('id') id: string,
    @Query('file') name: string,
  ): Promise<void> {
    const file = await asDarcs(await this.open(request, id)).darcs.open(name);
    if (!file) throw notFound();
    await this.sendFile(reply, file.createReadStream());
  }

  @All(':service')
  async git(
    @Req() request: FastifyRequest,
    @Res() reply: FastifyReply,
    @Param('id') id: string,
    @Param('service') name: string,
  ): Promise<void> {
    const repository = asGit(await this.open(request, id));
    const service = GIT_SERVICES.find((known) => known === name);
    if (!service) throw notFound();
    const maxPushBytes = this.settings.env.BELLOWS_MAX_PUSH_BYTES;
    const kind = service === 'git-receive-pack' ? 'push' : 'clone';
    await this.work.transfer(kind, repository, reply.raw, async (transfer) => {
      reply.hijack();
      const serve = (hookCall?: HookCall): Promise<void> =>
        serveGit(repository.git, { service, transfer, maxPushBytes, hookCall });
      const isPush = kind === 'push' && request.method === 'POST';
      // The client has had git's own words by now, and most such failures are of its making.
      await (isPush ? this.pushes.during(repository, String(request.headers[PUSHER_HEADER]), serve) : serve()).catch(
        (error: unknown) => this.log.warn('A git request did not finish', error, { repository: repository.uri }),
      );
    });
  }

  /** No program runs, so it needs no slot. */
  private async sendFile(reply: FastifyReply, file: Readable): Promise<void> {
    reply.raw.setTimeout(silenceLimitOf(this.settings));
    await reply.send(file);
  }

  private open(request: FastifyRequest, id: string): Promise<HostedRepository> {
    this.presence.requireGateway(bearerToken(request));
    return this.volume.open(Number(id));
  }
}
