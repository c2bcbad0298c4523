import { Injectable, type OnApplicationShutdown } from '@nestjs/common';
import { Batcher, Database, type Listener, sql } from '#store';
const CHANNEL = 'inbox';

/** Tells every gateway that an inbox has grown. A notice that is lost only makes a live reader wait for its next look. */
@Injectable()
export class InboxNotices implements OnApplicationShutdown {
  private readonly subscribers = new Map<number, Set<() => void>>();
  private listener: Listener | undefined;
  /** Outside the transaction that applied the activities, since those that notify commit one at a time. */
  private readonly notices = new Batcher((ids: number[]) => this.send(ids), { most: 1000 });

  constructor(private readonly database: Database) {}

  announce(actorId: number): void {
    this.notices.add(actorId).catch(() => undefined);
  }

  countOf(actorId: number): number {
    return this.subscribers.get(actorId)?.size ?? 0;
  }

  /** Returns how to stop. */
  subscribe(actorId: number, wake: () => void): () => void {
    this.listener ??= this.database.listen(CHANNEL, (id) => {
      for (const each of id === undefined ? this.subscribers.values() : [this.subscribers.get(Number(id)) ?? []])
        for (const call of each) call();
    });
    const own = this.subscribers.get(actorId) ?? new Set();
    this.subscribers.set(actorId, own.add(wake));
    return () => {
      if (own.delete(wake) && own.size === 0) this.subscribers.delete(actorId);
    };
  }

  async onApplicationShutdown(): Promise<void> {
    await this.listener?.close();
  }

  private async send(ids: readonly number[]): Promise<undefined> {
    await this.database.run(sql`SELECT pg_notify(${CHANNEL}, id::text) FROM unnest(${ids}::bigint[]) AS id`);
  }
}
