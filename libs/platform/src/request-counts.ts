import { Injectable } from '@nestjs/common';
import { Batcher, Database, sql } from '#store';
import { rateLimited } from './http/problem.js';
import { Settings } from './settings/settings.js';

interface Spending {
  readonly key: string;
  readonly cost: number;
  /** The length of the period that is counted. */
  readonly minutes: number;
}

const HOUR = 60;

/** Counts of this minute or hour, shared by all replicas. Requests that come together are counted in one statement. */
@Injectable()
export class RequestCounts {
  private readonly batches = new Batcher((batch: Spending[]) => this.add(batch), { most: 1000 });

  constructor(
    private readonly database: Database,
    private readonly settings: Settings,
  ) {}

  /** Counts one request, and throws a 429 if that is more than `limit`. With a cost of 0, it only asks whether there is room for one. */
  spend(of: string, subject: string, limit: number, cost = 1): Promise<void> {
    return this.spendWithin(of, limit, { key: `${of} ${subject}`, cost, minutes: 1 });
  }

  /** The same for bytes, which are counted by the hour. */
  spendBytes(of: string, subject: string, cost: number): Promise<void> {
    const limit = this.settings.env.BELLOWS_BYTES_PER_HOUR;
    return this.spendWithin(of, limit, { key: `${of} ${subject}`, cost, minutes: HOUR });
  }

  /** For what is known to count only afterwards. */
  async charge(of: string, subject: string, cost: number, minutes = 1): Promise<void> {
    if (this.settings.env.BELLOWS_RATE_LIMITS && cost > 0)
      await this.batches.add({ key: `${of} ${subject}`, cost, minutes });
  }

  chargeBytes(of: string, subject: string, cost: number): Promise<void> {
    return this.charge(of, subject, cost, HOUR);
  }

  private async spendWithin(of: string, limit: number, spending: Spending): Promise<void> {
    if (!this.settings.env.BELLOWS_RATE_LIMITS) return;
    const [count, seconds] = [await this.batches.add(spending), spending.minutes * 60];
    if (count - spending.cost >= limit) throw rateLimited(of, seconds - (Math.floor(Date.now() / 1000) % seconds));
  }

  /** A row has the last minute of its period. */
  private async add(batch: readonly Spending[]): Promise<number[]> {
    const rows = await this.database.rows<{ key: string; count: number }>(sql`
      INSERT INTO request_counts AS c
      SELECT key, (extract(epoch FROM now())::bigint / 60 / minutes + 1) * minutes - 1, sum(cost) FROM unnest(
        ${batch.map(({ key }) => key)}::text[], ${batch.map(({ cost }) => cost)}::int[], ${batch.map(({ minutes }) => minutes)}::int[]
      ) AS given(key, cost, minutes) GROUP BY key, minutes ORDER BY key
      ON CONFLICT (key) DO UPDATE SET count = excluded.count + CASE WHEN c.minute >= excluded.minute THEN c.count ELSE 0 END,
        minute = greatest(c.minute, excluded.minute)
      RETURNING key, count`);
    // Each gets the count as it stood after its own turn.
    const counts = new Map(rows.map(({ key, count }) => [key, count]));
    const countAt = ({ key, cost }: Spending): number => {
      const count = counts.get(key) ?? 0;
      counts.set(key, count - cost);
      return count;
    };
    return batch.toReversed().map(countAt).reverse();
  }
}
