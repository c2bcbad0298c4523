import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import type { Connections } from './connections.js';
import { DatabaseUnavailable, readOnly } from './failures.js';

export const APPLICATION_NAME = 'bellows';

/**
 * It also ends the transaction of a process that froze while it sent a statement or read an answer. PostgreSQL's own
 * timeouts cover only one that froze between statements.
 */
const BEAT = `
  WITH own AS (SELECT * FROM pg_stat_activity WHERE datname = current_database() AND usename = session_user AND state = 'active')
  SELECT current_setting('transaction_read_only')::boolean AS "isReadOnly",
    (SELECT min(query_start)::text FROM own WHERE wait_event = 'SyncRep') AS "oldestUnconfirmed",
    ARRAY(SELECT pg_terminate_backend(pid) FROM own WHERE application_name = '${APPLICATION_NAME}'
      AND wait_event_type = 'Client' AND state_change < now() - $1::float8 * interval '1 millisecond')`;

interface Pulse {
  readonly isReadOnly: boolean;
  /** Of the commits that wait for a synchronous standby. */
  readonly oldestUnconfirmed: string | null;
}

const BEATS_PER_DEADLINE = 5;

/**
 * Asks PostgreSQL, over a connection of its own, whether it can take writes. Silence on any other connection may be a slow
 * statement. Silence on this one is a server that is frozen or cut off, which closes no connection by itself.
 */
export class Heartbeat {
  private readonly stopping = new AbortController();
  private client: pg.Client | undefined;
  private unconfirmed: { readonly commit: string | null; readonly since: number } = { commit: null, since: 0 };

  constructor(
    private readonly connections: Connections,
    private readonly onOutage: (outage: DatabaseUnavailable) => void,
  ) {
    void this.run();
  }

  stop(): void {
    this.stopping.abort();
    this.hangUp();
  }

  private async run(): Promise<void> {
    const { signal } = this.stopping;
    while (!signal.aborted) {
      try {
        this.judge(await this.inTime(this.ask()));
        this.connections.resume();
      } catch (error) {
        this.hangUp();
        // Any other error, such as a refused connection, reaches the rest just as quickly, or does not concern them.
        if (error instanceof DatabaseUnavailable) {
          this.connections.suspend(error);
          this.onOutage(error);
        }
      }
      await sleep(this.connections.deadlines.answerMs / BEATS_PER_DEADLINE, undefined, { ref: false });
    }
  }

  private async ask(): Promise<Pulse | undefined> {
    const { url, deadlines } = this.connections;
    const client = this.client ?? new pg.Client({ connectionString: url, application_name: 'bellows heartbeat' });
    if (client !== this.client) await (this.client = client.on('error', () => undefined)).connect();
    return (await client.query<Pulse>({ name: 'beat', text: BEAT, values: [deadlines.idleTransactionMs] })).rows[0];
  }

  private judge(pulse: Pulse | undefined): void {
    if (pulse?.isReadOnly) throw readOnly();
    const commit = pulse?.oldestUnconfirmed ?? null;
    if (commit !== this.unconfirmed.commit) this.unconfirmed = { commit, since: Date.now() };
    if (commit !== null && Date.now() - this.unconfirmed.since >= this.connections.deadlines.answerMs)
      throw new DatabaseUnavailable("PostgreSQL's synchronous standby does not confirm commits.");
  }

  private inTime<Result>(answer: Promise<Result>): Promise<Result> {
    const { answerMs } = this.connections.deadlines;
    return new Promise((resolve, reject) => {
      // After a turn, because this process may be the one that stood still, with the answer waiting to be read.
      const giveUp = async (): Promise<void> => {
        await nextTurn();
        reject(new DatabaseUnavailable(`PostgreSQL did not answer within ${answerMs} ms.`));
      };
      const timer = setTimeout(() => void giveUp(), answerMs).unref();
      void answer.then(resolve, reject).finally(() => clearTimeout(timer));
    });
  }

  private hangUp(): void {
    // A goodbye is said, but not waited for.
    void this.client?.end();
    this.client?.connection.stream.destroy();
    this.client = undefined;
  }
}
