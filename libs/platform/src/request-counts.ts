import { Injectable } from '@nestjs/common';
import { Batcher, Database, sql } from '#store';
import { rateLimited } from './http/problem.js';
import { Settings } from './settings/settings.js';

interface Spending {
  readonly key: string;
  readonly cost: number;
}

/** Counts of this minute, shared by all replicas. Requests that come together are counted in one statement. */
@Injectable()
export class RequestCounts {
  private readonly batches = new Batcher((batch: Spending[]) => this.add(batch), { most: 1000 });

  constructor(
    private readonly database: Database,
    private readonly settings: Settings,
  ) {}

  /** Counts one request, and throws a 429 if that is more than `limit`. With a cost of 0, it only asks whether there is room for one. */
  async spend(of: string, subject: string, limit: number, cost = 1): Promise<void> {
    if (!this.settings.env.BELLOWS_RATE_LIMITS) return;
    const count = await this.batches.add({ key: `${of} ${subject}`, cost });
    if (count + 1 - cost > limit) throw rateLimited(of, 60 - (Math.floor(Date.now() / 1000) % 60));
  }

  /** For what is known to count only afterwards. */
  async charge(of: string, subject: string, cost: number): Promise<void> {
    if (this.settings.env.BELLOWS_RATE_LIMITS && cost > 0) await this.batches.add({ key: `${of} ${subject}`, cost });
  }

  private async add(batch: readonly Spending[]): Promise<number[]> {
    const rows = await this.database.rows<{ key: string; count: number }>(sql`
      INSERT INTO request_counts AS c
      SELECT key, extract(epoch FROM now())::bigint / 60, sum(cost)
      FROM unnest(${batch.map(({ key }) => key)}::text[], ${batch.map(({ cost }) => cost)}::int[]) AS given(key, cost) GROUP BY key ORDER BY key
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
