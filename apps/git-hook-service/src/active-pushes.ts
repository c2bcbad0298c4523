import { randomUUID } from 'node:crypto';
import { type BeforeApplicationShutdown, Injectable } from '@nestjs/common';
import { type HostedRepository, type Push, PushJournal } from '#hosting';
import { currentTrace, hashSecret, newSecret, Problem } from '#platform';
import type { HookCall } from '#vcs';
import { Presence } from './presence.js';

/** The pushes under way. Each has a token of its own, which is how its hooks prove who they are. */
@Injectable()
export class ActivePushes implements BeforeApplicationShutdown {
  private readonly byToken = new Map<string, { push: Push; ended: Promise<unknown> }>();

  constructor(
    private readonly journal: PushJournal,
    private readonly presence: Presence,
  ) {}

  async during(
    { id: repositoryId }: HostedRepository,
    pusher: string,
    receive: (hookCall: HookCall) => Promise<void>,
  ): Promise<void> {
    const push = { id: randomUUID(), repositoryId, pusher, trace: currentTrace() };
    const token = newSecret();
    const received = receive({ url: `${this.presence.localUrl}/hooks`, token }).finally(() => this.journal.close(push));
    this.byToken.set(keyOf(token), { push, ended: received.catch(() => undefined) });
    await received.finally(() => this.byToken.delete(keyOf(token)));
  }

  authenticate(token = ''): Push {
    const active = this.byToken.get(keyOf(token));
    if (!active) throw new Problem(401, 'invalid-token', 'The token is not that of a push under way.');
    return active.push;
  }

  /** Their hooks still need the listener. */
  async beforeApplicationShutdown(): Promise<void> {
    await Promise.all(this.byToken.values().map(({ ended }) => ended));
  }
}

const keyOf = (token: string): string => hashSecret(token).toString('hex');
