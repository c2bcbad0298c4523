import pLimit from 'p-limit';
import { type Database, isOutage, sql } from '#store';
import type { Log } from '../log.js';
import type { Settings } from '../settings/settings.js';
import { messageOf, printable } from '../text.js';
import type { Suspect } from './lane.js';

/** One for the process. Of the rows that have been under way at a death, only one runs at a time, so the next death names its cause. */
const alone = pLimit(1);

export const crashed = (times: number): string => `A worker died ${times} times while it was working on this.`;

/**
 * Finds the row that kills a worker, or makes its lane fail. A try is written down before it starts and wiped when it
 * ends, since a worker that dies writes nothing.
 */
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
    }
    await this.database.run(sql`DELETE FROM suspects WHERE ${row}`);
  }

  private async attempt(queue: string, suspect: Suspect): Promise<void> {
    await this.database.run(sql`
      INSERT INTO suspects (queue, row_id) VALUES (${queue}, ${suspect.id})
      ON CONFLICT (queue, row_id) DO UPDATE SET tries = suspects.tries + 1, failure = NULL, tried_at = now()`);
    try {
      await suspect.work();
    } catch (error) {
      await this.database.run(sql`
        UPDATE suspects SET tries = tries - ${Number(isOutage(error))}, failure = ${printable(messageOf(error))}
        WHERE queue = ${queue} AND row_id = ${suspect.id}`);
      throw error;
    }
  }
}
