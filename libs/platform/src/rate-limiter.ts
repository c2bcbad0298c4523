import { Injectable } from '@nestjs/common';
import { Batcher, Database, type Session, sql } from '#store';
import { rateLimited } from './http/problem.js';
import { hashSecret } from './secrets.js';
import { Settings } from './settings/settings.js';

/** How much one subject may do in a period, which starts with its first use. */
export interface Allowance {
  /** Plural, for the refusal: "Too many …". */
  readonly of: string;
  readonly count: number;
  readonly seconds: number;
  /** Only a hash of the subject is stored, because it was typed or must stay unknown. */
  readonly isSecret?: boolean;
}

export const perMinute = (of: string, count: number): Allowance => ({ of, count, seconds: 60 });
export const bytesPerHour = (of: string, { env }: Settings): Allowance => ({
  of,
  count: env.BELLOWS_BYTES_PER_HOUR,
  seconds: 3600,
});

interface Spending {
  readonly key: string;
  readonly cost: number;
  readonly seconds: number;
}
interface Count {
  readonly count: number;
  readonly secondsLeft: number;
}

/** Counts in PostgreSQL, so that a limit holds across replicas and restarts. Requests that come together share a statement. */
@Injectable()
export class RateLimiter {
  private readonly batches = new Batcher((batch: Spending[]) => this.add(batch), { most: 1000 });

  constructor(
    private readonly database: Database,
    private readonly settings: Settings,
  ) {}

  /** Throws a 429 if `subject` had used up its allowance before this. With a cost of 0, it only asks. */
  async spend(allowance: Allowance, subject: string, cost = 1): Promise<void> {
    if (!this.settings.env.BELLOWS_RATE_LIMITS) return;
    const { count, secondsLeft } = await this.count(allowance, subject, cost);
    if (count - cost >= allowance.count) throw rateLimited(allowance.of, secondsLeft);
  }

  /** For what is known to count only afterwards. A negative cost is a refund. */
  async charge(allowance: Allowance, subject: string, cost: number): Promise<void> {
    if (this.settings.env.BELLOWS_RATE_LIMITS && cost !== 0) await this.count(allowance, subject, cost);
  }

  /** Gives `subject` its whole allowance back. */
  async forgive(allowance: Allowance, subject: string): Promise<void> {
    await this.database.run(sql`DELETE FROM request_counts WHERE key = ${keyOf(allowance, subject)}`);
  }

  /** It waits for no row, since a batch that is being counted locks them in another order. */
  async prune(session: Session): Promise<boolean> {
    const deleted = await session.run(sql`
      DELETE FROM request_counts WHERE key = ANY(ARRAY(SELECT key FROM request_counts WHERE ends_at < now() LIMIT 5000 FOR UPDATE SKIP LOCKED))`);
    return deleted === 5000;
  }

  private count(allowance: Allowance, subject: string, cost: number): Promise<Count> {
    return this.batches.add({ key: keyOf(allowance, subject), cost, seconds: allowance.seconds });
  }

  private async add(batch: readonly Spending[]): Promise<Count[]> {
    const rows = await this.database.rows<Count & { key: string }>(sql`
      INSERT INTO request_counts AS c (key, count, ends_at)
      SELECT key, sum(cost), now() + seconds * interval '1 second' FROM unnest(
        ${batch.map(({ key }) => key)}::text[], ${batch.map(({ cost }) => cost)}::int[], ${batch.map(({ seconds }) => seconds)}::int[]
      ) AS given(key, cost, seconds) GROUP BY key, seconds ORDER BY key
      ON CONFLICT (key) DO UPDATE SET count = greatest(0, excluded.count + CASE WHEN c.ends_at > now() THEN c.count ELSE 0 END),
        ends_at = CASE WHEN c.ends_at > now() THEN c.ends_at ELSE excluded.ends_at END
      RETURNING key, count, greatest(1, ceil(extract(epoch FROM ends_at - clock_timestamp())))::int AS seconds_left`);

    // Each gets the count as it stood after its own turn.
    const counts = new Map<string, Count>(rows.map((row) => [row.key, row]));
    const countAt = ({ key, cost, seconds }: Spending): Count => {
      const after = counts.get(key) ?? { count: 0, secondsLeft: seconds };
      counts.set(key, { ...after, count: after.count - cost });
      return after;
    };
    return batch.toReversed().map(countAt).reverse();
  }
}

const keyOf = ({ of, isSecret }: Allowance, subject: string): string =>
  `${of} ${isSecret ? hashSecret(subject).toString('base64url') : subject}`;
