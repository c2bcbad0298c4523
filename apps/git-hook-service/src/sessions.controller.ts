import { createReadStream, createWriteStream } from 'node:fs';
import fs from 'node:fs/promises';
import type { IncomingMessage, ServerResponse } from 'node:http';
import os from 'node:os';
import path from 'node:path';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { Controller, Param, Post, Req, Res } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import {
  asDarcs,
  asGit,
  DarcsHosting,
  type HostedDarcs,
  type HostedRepository,
  PUSHER_HEADER,
  Volume,
} from '#forgefed';
import { bearerToken, Log, notFound, Settings } from '#platform';
import {
  CHANNEL,
  frame,
  type HookCall,
  ProgramFailure,
  type RunningProgram,
  SESSION_PROGRAMS,
  type SessionProgram,
  startGitService,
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
    const status = await this.start(program, repository, request.raw, response).then(
      () => 0,
      (error: unknown) => {
        if (error instanceof ProgramFailure) return error.status ?? 1;
        if (error instanceof VcsRefusal) response.write(frame(CHANNEL.errors, Buffer.from(`${error.message}\n`)));
        else this.log.warn('An SSH command did not finish', error, { repository: repository.uri });
        return 1;
      },
    );
    response.end(frame(CHANNEL.status, Buffer.of(status)));
  }

  private async start(
    program: SessionProgram,
    repository: HostedRepository,
    request: IncomingMessage,
    response: ServerResponse,
  ): Promise<void> {
    const pusher = decodeURI(String(request.headers[PUSHER_HEADER]));
    const maxPushBytes = this.settings.env.BELLOWS_MAX_PUSH_BYTES;
    if (program === 'darcs-transfer-mode')
      return send(transferMode(asDarcs(repository).darcs, request), CHANNEL.output, response);
    if (program === 'darcs-apply') return this.apply(asDarcs(repository), pusher, request, response);
    const serve = (hookCall?: HookCall): Promise<void> => {
      const running = startGitService(asGit(repository).git, { service: program, request, maxPushBytes, hookCall }, []);
      // A push whose client has left may be moving refs, so it is left to finish.
      if (!hookCall) response.on('close', () => running.child.kill());
      return connect(running, request, response);
    };
    return program === 'git-receive-pack' ? this.pushes.during(repository, pusher, serve) : serve();
  }

  /** The bundle arrives whole first, so that a slow client does not keep the repository from others. */
  private async apply(
    repository: HostedDarcs,
    pusher: string,
    request: IncomingMessage,
    response: ServerResponse,
  ): Promise<void> {
    await using scratch = await fs.mkdtempDisposable(path.join(os.tmpdir(), 'bellows-push-'));
    const file = path.join(scratch.path, 'bundle');
    await pipeline(
      within(this.settings.env.BELLOWS_MAX_PUSH_BYTES, request.iterator({ destroyOnReturn: false })),
      createWriteStream(file),
    );
    await this.darcs.applying(repository, pusher, () =>
      this.pushes.during(repository, pusher, (hookCall) =>
        connect(repository.darcs.startApply(hookCall), createReadStream(file), response),
      ),
    );
  }
}

async function connect({ child, done }: RunningProgram, input: Readable, response: ServerResponse): Promise<void> {
  input.pipe(child.stdin);
  response.on('close', () => child.stdin.destroy());
  await Promise.all([send(child.stdout, CHANNEL.output, response), send(child.stderr, CHANNEL.errors, response)]);
  await done;
}

/** Reads to the end even if nobody listens, or the program would block. */
async function send(source: AsyncIterable<Buffer>, channel: number, response: ServerResponse): Promise<void> {
  for await (const chunk of source) {
    if (response.destroyed || response.write(frame(channel, chunk))) continue;
    await new Promise<void>((resolve) => {
      const goOn = (): void => {
        response.off('drain', goOn).off('close', goOn);
        resolve();
      };
      response.on('drain', goOn).on('close', goOn);
    });
  }
}
