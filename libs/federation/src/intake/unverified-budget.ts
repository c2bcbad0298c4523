import { hash } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { InboxMessages } from '../messages/inbox-messages.js';

interface Balance {
  /** What the database held when it was last asked. Undefined until then. */
  counted: number | undefined;
  /** What this process has stored since. */
  stored: number;
  /** What it is storing now. */
  reserved: number;
  recount: Promise<void> | undefined;
}

/** A gateway learns what the others have stored each time that it has added this share of the budget itself. */
const RECOUNT_SHARE = 1 / 16;

/**
 * Limits the bytes that one party has waiting for verification. That is the client's address, for as long as all
 * that a message says of its sender is only a claim.
 *
 * The rows are added up rather than kept in a counter: a worker that froze while it held a counter's lock would stop the inbox.
 */
@Injectable()
export class UnverifiedBudget {
  private readonly balances = new LRUCache<string, Balance>({ max: 20_000 });

  constructor(private readonly messages: InboxMessages) {}

  /** Calls `store`, which must write the payer and the cost into the message's row. False if there is no room. */
  async spend(party: string, limit: number, cost: number, store: (payer: string) => Promise<void>): Promise<boolean> {
    const payer = hash('sha256', party).slice(0, 32);
    const balance = this.balances.get(payer) ?? { counted: undefined, stored: 0, reserved: 0, recount: undefined };
    this.balances.set(payer, balance);
    const hasRoom = (): boolean => (balance.counted ?? Infinity) + balance.stored + balance.reserved + cost <= limit;
    if (!hasRoom() || balance.stored + cost > limit * RECOUNT_SHARE)
      await (balance.recount ??= this.recount(payer, balance).finally(() => (balance.recount = undefined)));
    if (!hasRoom()) return false;
    balance.reserved += cost;
    try {
      await store(payer);
      return true;
    } finally {
      // Also after a failure, since the commit may have happened unheard.
      balance.reserved -= cost;
      balance.stored += cost;
    }
  }

  private async recount(payer: string, balance: Balance): Promise<void> {
    const { stored } = balance;
    balance.counted = await this.messages.costOf(payer);
    balance.stored -= stored;
  }
}
