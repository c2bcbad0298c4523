import type { AddressInfo } from 'node:net';
import { hostname } from 'node:os';
import { Injectable } from '@nestjs/common';
import { Storages } from '#forgefed/resources';
import { Volume } from '#hosting';
import { hashSecret, matchesSecret, Problem, Settings, unavailable } from '#platform';
import { hasDarcs } from '#vcs';

/** Where this service can be reached, and who may do so. */
@Injectable()
export class Presence {
  /** For git's hooks, which run on this machine. */
  localUrl = '';
  private tokenHash: Buffer | undefined;

  constructor(
    private readonly storages: Storages,
    private readonly volume: Volume,
    private readonly settings: Settings,
  ) {}

  async announce({ address, port, family }: AddressInfo): Promise<void> {
    const isWildcard = address === '0.0.0.0' || address === '::';
    this.localUrl = `http://${isWildcard ? '127.0.0.1' : family === 'IPv6' ? `[${address}]` : address}:${port}`;
    const url = this.settings.env.BELLOWS_STORAGE_URL ?? (isWildcard ? `http://${hostname()}:${port}` : this.localUrl);
    this.tokenHash = hashSecret((await this.storages.register(this.volume.name, url, await hasDarcs())).token);
  }

  requireGateway(token = ''): void {
    if (!this.tokenHash) throw unavailable('The hook service, which is starting,');
    if (!matchesSecret(token, this.tokenHash))
      throw new Problem(401, 'invalid-token', 'Only the gateway may call the hook service.');
  }
}
