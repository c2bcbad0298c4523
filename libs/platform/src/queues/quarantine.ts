import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import pLimit from 'p-limit';
import { afterMilliseconds, Database, deleteBatch, isOutage, type Session, sql, type Statement } from '#store';
import { Log } from '../log.js';
import { Settings } from '../settings/settings.js';
import { messageOf, printable } from '../text.js';
import type { Suspect } from './lane.js';

const turns = pLimit(1);
const LEAST_PATIENCE_MS = 15_000;

/**
 * Of the rows that have been under way at a death, the process runs one at a time, so that the next death names its cause.
 * Slow ones must not hold up the rest for ever. Those then start at random times, and seldom together with the cause.
 */
async function alone(work: () => Promise<void>): Promise<void> {
  const [started, ended] = [Promise.withResolvers<undefined>(), Promise.withResolvers<undefined>()];
  void turns(() => {
    started.resolve(undefined);
    return ended.promise;
  });
  await Promise.race([started.promise, sleep(LEAST_PATIENCE_MS * (1 + 2 * Math.random()), undefined, { ref: false })]);
  await work().finally(() => ended.resolve(undefined));
}

export const crashed = (times: number): string => `A worker died ${times} times while it was working on this.`;

/**
 * Finds the row that kills a worker, or makes its lane fail. A try is written down before it starts and wiped when it
 * ends, since a worker that dies writes nothing.
 */
@Injectable()
export class Quarantine {
  constructor(
    private readonly database: Database,
    private readonly log: Log,
    private readonly settings: Settings,
  ) {}

  async test(queue: string, suspect: Suspect): Promise<void> {
    const row = sql`queue = ${queue} AND row_id = ${suspect.id}`;
    const { tries = 0, failure = null } =
      (await this.database.row<{ tries: number; failure: string | null }>(
        sql`SELECT tries, failure FROM suspects WHERE ${row}`,
      )) ?? {};
    if (tries >= this.settings.env.BELLOWS_SET_ASIDE_CRASHES) {
      const reason = failure === null ? crashed(tries) : `It failed ${tries} times. ${failure}`;
      this.log.error('A message was set aside', reason, { queue, row: suspect.id });
      await suspect.setAside(reason);
    } else {
      await (tries === 0 ? this.attempt(queue, suspect) : alone(() => this.attempt(queue, suspect)));
      if (suspect.isDeferred?.()) return;
    }
    await this.database.run(sql`DELETE FROM suspects WHERE ${row}`);
  }

  prune(session: Session, before: Statement): Promise<boolean> {
    return deleteBatch(session, sql`suspects`, sql`queue, row_id`, sql`tried_at < ${before}`);
  }

  private async attempt(queue: string, suspect: Suspect): Promise<void> {
    // A busy lane is woken again at once, and a fault that passes must not use up the tries in that moment.
    const counts = sql`(s.failure IS NULL OR s.tried_at < ${afterMilliseconds(-this.settings.env.BELLOWS_SWEEP_INTERVAL)})`;
    await this.database.run(sql`
      INSERT INTO suspects AS s (queue, row_id) VALUES (${queue}, ${suspect.id})
      ON CONFLICT (queue, row_id) DO UPDATE SET tries = s.tries + 1, failure = NULL, tried_at = now() WHERE ${counts}`);
    try {
      await suspect.work();
    } catch (error) {
      await this.database.run(sql`
        UPDATE suspects SET tries = greatest(0, tries - ${Number(isOutage(error))}), failure = ${printable(messageOf(error))}
        WHERE queue = ${queue} AND row_id = ${suspect.id}`);
      throw error;
    }
  }
}
