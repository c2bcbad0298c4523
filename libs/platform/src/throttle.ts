import { Injectable } from '@nestjs/common';
import { RateLimiterPostgres, RateLimiterRes } from 'rate-limiter-flexible';
import { Database } from '#store';
import { rateLimited } from './http/problem.js';
import { hashSecret } from './secrets.js';
import { Settings } from './settings/settings.js';

export interface Allowance {
  /** Plural, for the refusal: "Too many …". */
  readonly of: string;
  readonly count: number;
  readonly seconds: number;
}

/** Counts in PostgreSQL, so that a limit holds across replicas and restarts. */
@Injectable()
export class Throttle {
  private readonly limiters = new Map<Allowance, RateLimiterPostgres>();

  constructor(
    private readonly database: Database,
    private readonly settings: Settings,
  ) {}

  /** Throws a 429 once `subject` has used up its allowance. */
  async spend(allowance: Allowance, subject: string): Promise<void> {
    if (!this.settings.env.BELLOWS_RATE_LIMITS) return;
    try {
      await this.limiterFor(allowance).consume(keyOf(allowance, subject));
    } catch (refusal) {
      if (!(refusal instanceof RateLimiterRes)) throw refusal;
      throw rateLimited(allowance.of, Math.max(1, Math.ceil(refusal.msBeforeNext / 1000)));
    }
  }

  /** Spending first and refunding on success keeps parallel attempts from slipping under the limit. */
  async refund(allowance: Allowance, subject: string): Promise<void> {
    if (this.settings.env.BELLOWS_RATE_LIMITS) await this.limiterFor(allowance).reward(keyOf(allowance, subject));
  }

  /** Gives `subject` its whole allowance back. */
  async forgive(allowance: Allowance, subject: string): Promise<void> {
    await this.limiterFor(allowance).delete(keyOf(allowance, subject));
  }

  private limiterFor(allowance: Allowance): RateLimiterPostgres {
    const limiter =
      this.limiters.get(allowance) ??
      new RateLimiterPostgres({
        storeClient: this.database.source,
        storeType: 'typeorm',
        tableName: 'rate_limits',
        tableCreated: true,
        points: allowance.count,
        duration: allowance.seconds,
      });
    this.limiters.set(allowance, limiter);
    return limiter;
  }
}

const keyOf = ({ of }: Allowance, subject: string): string => hashSecret(`${of} ${subject}`).toString('base64url');
