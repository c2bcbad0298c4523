import { setImmediate as nextTurn } from 'node:timers/promises';
import { FairShare } from './fair-share.js';

/**
 * Lets each party do only so much in one turn of the event loop. A request waits a turn for each call that it makes to
 * PostgreSQL or Redis, so one party's flood would slow every other party by making the turns long.
 */
export class Pacer<Party> {
  private readonly shares: FairShare<Party>;

  constructor(perTurn: number) {
    this.shares = new FairShare(perTurn);
  }

  turnOf(party: Party): Promise<void> {
    return this.shares.run(party, () => nextTurn());
  }
}
