import { Controller, HttpCode, Post, Req } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { asGit, DarcsHosting, type Push, PushJournal, Volume } from '#hosting';
import { bearerToken, Problem, readBody } from '#platform';
import { MAX_REF_BYTES, parseRefUpdates, type RefUpdate } from '#vcs';
import { ActivePushes } from './active-pushes.js';

const MAX_REPORT_BYTES = 16 * 1024 * 1024;

/** What git's hooks call, with the lines that git gave them. */
@Controller('hooks')
export class HooksController {
  constructor(
    private readonly pushes: ActivePushes,
    private readonly journal: PushJournal,
    private readonly volume: Volume,
    private readonly darcs: DarcsHosting,
  ) {}

  /** Git moves no ref unless this succeeds. */
  @Post('pre-receive')
  @HttpCode(204)
  async preReceive(@Req() request: FastifyRequest): Promise<void> {
    const [push, updates] = await this.read(request);
    if (updates.some(({ ref }) => ref.length > MAX_REF_BYTES)) {
      throw new Problem(400, 'ref-too-long', `A ref's name may be at most ${MAX_REF_BYTES} bytes long.`);
    }
    await this.journal.propose(push, updates);
  }

  @Post('post-receive')
  @HttpCode(204)
  async postReceive(@Req() request: FastifyRequest): Promise<void> {
    const [push, updates] = await this.read(request);
    await this.journal.confirm(push, updates);
    if (updates.some(({ hashBefore }) => hashBefore === null))
      await asGit(await this.volume.open(push.repositoryId)).git.repairHead();
  }

  @Post('darcs-apply')
  @HttpCode(204)
  async darcsApply(@Req() request: FastifyRequest): Promise<void> {
    const { repositoryId } = this.pushes.authenticate(bearerToken(request));
    this.darcs.wake((await this.volume.open(repositoryId)).uri);
  }

  private async read(request: FastifyRequest): Promise<[Push, RefUpdate[]]> {
    const push = this.pushes.authenticate(bearerToken(request));
    const updates = parseRefUpdates(await readBody(request, MAX_REPORT_BYTES));
    if (!updates) throw new Problem(400, 'bad-request', 'Each line must be: old hash, new hash, ref.');
    return [push, updates];
  }
}
