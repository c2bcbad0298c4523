import { once } from 'node:events';
import { Injectable } from '@nestjs/common';
import type { ServerChannel } from 'ssh2';
import { Tenant, Tenants } from '#accounts';
import { type LocalActor, LocalActors } from '#federation';
import { ChainReader } from '#forgefed/access';
import {
  CLIENT_HEADER,
  isDarcs,
  PUSHER_HEADER,
  silenceLimitOf,
  SshKeys,
  StorageClient,
  VcsAccess,
} from '#forgefed/resources';
import { inSpan, Log, printable, Problem, Settings, unavailable } from '#platform';
import { CHANNEL, unframe } from '#vcs';
import { requireServed } from '../requests/tenant.js';
import { parseCommand, type SshCommand } from './command.js';

/** Decides who runs an SSH command and whether they may, and carries it to the hook service. */
@Injectable()
export class SshSessions {
  constructor(
    private readonly tenants: Tenants,
    private readonly actors: LocalActors,
    private readonly keys: SshKeys,
    private readonly chains: ChainReader,
    private readonly access: VcsAccess,
    private readonly storage: StorageClient,
    private readonly settings: Settings,
    private readonly log: Log,
  ) {}

  async run(channel: ServerChannel, line: string, fingerprint: string, protocol: string | undefined): Promise<void> {
    const status = await inSpan('ssh', undefined, {}, () => this.relay(channel, line, fingerprint, protocol)).catch(
      (error: unknown) => {
        if (!(error instanceof Problem)) this.log.warn('An SSH command did not finish', error);
        channel.stderr.write(
          `${error instanceof Problem ? printable(error.message, 1000) : 'Bellows failed to run this. Try again shortly.'}\n`,
        );
        return 1;
      },
    );
    channel.exit(status);
    channel.end();
    channel.resume();
  }

  private async relay(
    channel: ServerChannel,
    line: string,
    fingerprint: string,
    protocol: string | undefined,
  ): Promise<number> {
    const closed = new AbortController();
    channel.once('close', () => closed.abort());
    const command = parseCommand(line);
    const { repository, person } = await this.authorise(command, fingerprint);
    const headers = {
      [CLIENT_HEADER]: encodeURI(person ?? fingerprint),
      ...(person && { [PUSHER_HEADER]: encodeURI(person) }),
      ...(protocol && { 'git-protocol': protocol }),
    };
    const answer = await this.storage.converse(
      repository,
      `sessions/${command.program}`,
      headers,
      channel,
      closed.signal,
    );
    // For a client that keeps its connection alive, and reads nothing.
    answer.setTimeout(silenceLimitOf(this.settings) + this.settings.env.BELLOWS_GIT_QUEUE_TIMEOUT, () =>
      closed.abort(),
    );
    let status = 1;
    try {
      for await (const [kind, bytes] of unframe(answer)) {
        const stream = kind === CHANNEL.errors ? channel.stderr : channel;
        if (kind === CHANNEL.status) status = bytes.readUInt8();
        else if (!stream.write(bytes)) await once(stream, 'drain', { signal: closed.signal });
      }
    } catch {
      throw new Problem(
        503,
        'cut-off',
        "The transfer was cut off: it stood still for too long, or the repository's storage is unavailable. Try again shortly.",
      );
    }
    return status;
  }

  private async authorise(
    { program, slug, capability }: SshCommand,
    fingerprint: string,
  ): Promise<{ repository: LocalActor; person: string | undefined }> {
    const isPush = program === 'git-receive-pack' || program === 'darcs-apply';
    // The same words whether the repository is missing or hidden, and whoever the key belongs to.
    const refusal = new Problem(
      403,
      'not-allowed',
      `There is no such repository, or the key ${fingerprint} may not ${isPush ? 'push to' : 'read'} it. If you have several keys, ` +
        'put your username in place of "git", or choose one with "ssh -i". From another server, append your Grant to the address.',
    );
    const repository = await this.actors.repositoryBySlug(slug);
    if (!repository) throw refusal;
    const tenant = await this.tenants.byId(repository.tenantId);
    if (tenant.isOnion) throw refusal;
    requireServed(tenant, false);
    const person = await this.identify(tenant, fingerprint, capability);
    if (person === undefined && isPush) throw refusal;
    await this.access.require(tenant, repository, person, isPush, capability).catch((error: unknown) => {
      throw error instanceof Problem && error.status === 404 ? refusal : error;
    });
    if (isDarcs(repository) !== program.startsWith('darcs'))
      throw new Problem(400, 'wrong-program', `This is a ${isDarcs(repository) ? 'Darcs' : 'git'} repository.`);
    return { repository, person };
  }

  /** A Grant says whose it is, and that actor's own server says which keys are theirs. */
  private async identify(
    tenant: Tenant,
    fingerprint: string,
    capability: string | undefined,
  ): Promise<string | undefined> {
    const grant = capability === undefined ? undefined : await this.chains.link({ tenant }, capability);
    const holder = grant?.ok ? grant.link.holder : undefined;
    if (holder === undefined || tenant.owns(holder)) return this.keys.ownerOf(tenant, fingerprint);
    const failure = await this.keys.confirm(tenant, holder, fingerprint);
    if (failure && !failure.isFinal) throw unavailable('The server that lists your keys');
    return failure ? undefined : holder;
  }
}
