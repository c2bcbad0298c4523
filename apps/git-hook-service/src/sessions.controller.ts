import { createReadStream, createWriteStream } from 'node:fs';
import fs from 'node:fs/promises';
import type { ServerResponse } from 'node:http';
import os from 'node:os';
import path from 'node:path';
import { pipeline } from 'node:stream/promises';
import { Controller, Param, Post, Req, Res } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { PUSHER_HEADER, silenceLimitOf } from '#forgefed/resources';
import { asDarcs, asGit, DarcsHosting, GitWork, type HostedDarcs, type HostedRepository, Volume } from '#hosting';
import { bearerToken, Log, notFound, Problem, Settings } from '#platform';
import {
  CHANNEL,
  frame,
  type HookCall,
  memoryForPack,
  ProgramFailure,
  type RunningProgram,
  SESSION_PROGRAMS,
  type SessionProgram,
  startGitService,
  Transfer,
  transferMode,
  VcsRefusal,
  within,
} from '#vcs';
import { ActivePushes } from './active-pushes.js';
import { Presence } from './presence.js';

/** Runs the commands that reach the gateway over SSH, once it has decided who may do what. */
@Controller('repositories/:id/sessions')
export class SessionsController {
  constructor(
    private readonly presence: Presence,
    private readonly volume: Volume,
    private readonly pushes: ActivePushes,
    private readonly darcs: DarcsHosting,
    private readonly work: GitWork,
    private readonly settings: Settings,
    private readonly log: Log,
  ) {}

  @Post(':program')
  async run(
    @Req() request: FastifyRequest,
    @Res() reply: FastifyReply,
    @Param('id') id: string,
    @Param('program') name: string,
  ): Promise<void> {
    this.presence.requireGateway(bearerToken(request));
    const repository = await this.volume.open(Number(id));
    const program = SESSION_PROGRAMS.find((known) => known === name);
    if (!program) throw notFound();
    const response = reply.hijack().raw.writeHead(200);
    response.flushHeaders();
    const status = await this.start(program, repository, response).then(
      () => 0,
      (error: unknown) => {
        if (error instanceof ProgramFailure) return error.status ?? 1;
        if (error instanceof VcsRefusal || error instanceof Problem)
          response.write(asErrors(Buffer.from(`${error.message}\n`)));
        else this.log.warn('An SSH command did not finish', error, { repository: repository.uri });
        return 1;
      },
    );
    response.end(frame(CHANNEL.status, Buffer.of(status)));
  }

  private async start(program: SessionProgram, repository: HostedRepository, response: ServerResponse): Promise<void> {
    // It runs no program, and stays open while its user answers Darcs's questions, so it takes no slot.
    if (program === 'darcs-transfer-mode') {
      const transfer = new Transfer(response.setTimeout(silenceLimitOf(this.settings)));
      return transfer.send(transferMode(asDarcs(repository).darcs, transfer.receive()), asOutput);
    }
    const pusher = decodeURI(String(response.req.headers[PUSHER_HEADER]));
    const maxPushBytes = this.settings.env.BELLOWS_MAX_PUSH_BYTES;
    return this.work.transfer(program === 'git-upload-pack' ? 'clone' : 'push', repository, response, (transfer) => {
      if (program === 'darcs-apply') return this.apply(asDarcs(repository), pusher, transfer);
      const serve = (hookCall?: HookCall): Promise<void> =>
        report(
          startGitService(asGit(repository).git, { service: program, transfer, maxPushBytes, hookCall }, []),
          transfer,
        );
      return program === 'git-receive-pack' ? this.pushes.during(repository, pusher, serve) : serve();
    });
  }

  /** The bundle arrives whole first, so that a slow client does not keep the repository from others. */
  private async apply(repository: HostedDarcs, pusher: string, transfer: Transfer): Promise<void> {
    await using scratch = await fs.mkdtempDisposable(path.join(os.tmpdir(), 'bellows-push-'));
    const file = path.join(scratch.path, 'bundle');
    const maxBytes = this.settings.env.BELLOWS_MAX_PUSH_BYTES;
    await pipeline(within(maxBytes, transfer.receive()), createWriteStream(file));
    await this.darcs.applying(repository, pusher, () =>
      this.pushes.during(repository, pusher, (hookCall) => {
        const running = repository.darcs.startApply(hookCall, { memoryBytes: memoryForPack(maxBytes) });
        transfer.feed(running, createReadStream(file), true);
        return report(running, transfer);
      }),
    );
  }
}

const asOutput = (bytes: Buffer): Buffer => frame(CHANNEL.output, bytes);
const asErrors = (bytes: Buffer): Buffer => frame(CHANNEL.errors, bytes);

async function report({ child, done }: RunningProgram, transfer: Transfer): Promise<void> {
  await Promise.all([transfer.send(child.stdout, asOutput), transfer.send(child.stderr, asErrors)]);
  await done;
}
