import { Socket } from 'node:net';
import pg from 'pg';
import { type Deadlines, lockWaitOf } from './deadlines.js';
import { DatabaseUnavailable, readOnly } from './failures.js';

/** Makes a process's connections to PostgreSQL, so that each has its deadlines and all can be dropped together. */
export class Connections {
  private readonly sockets = new Set<Socket>();
  private outage: DatabaseUnavailable | undefined;

  constructor(
    readonly url: string,
    readonly deadlines: Deadlines,
  ) {}

  get clientConfig(): pg.ClientConfig {
    return {
      connectionString: this.url,
      connectionTimeoutMillis: 2 * this.deadlines.answerMs,
      keepAlive: true,
      keepAliveInitialDelayMillis: 10_000,
      stream: () => this.newSocket(),
    };
  }

  /** `settings` are PostgreSQL's, for each session of the pool. */
  poolConfig(settings: Readonly<Record<string, string>>): pg.PoolConfig {
    const onConnect = async (client: pg.ClientBase): Promise<void> => {
      if (client instanceof pg.Client) await this.prepare(client, settings);
    };
    // eslint-disable-next-line @typescript-eslint/no-misused-promises -- The pool awaits it, although its types do not say so.
    return { ...this.clientConfig, onConnect };
  }

  /** Fails all that waits for the server, and every new connection until `resume`. Those then find whichever server has the address. */
  suspend(outage: DatabaseUnavailable): void {
    this.outage = outage;
    for (const socket of this.sockets) socket.destroy(outage);
  }

  resume(): void {
    this.outage = undefined;
  }

  /** Ends the connection if a statement gets no answer for this long, which not even the server's own timeout then explains. */
  limitSilence({ connection }: pg.Client, limitMs = this.deadlines.statementMs + this.deadlines.answerMs): void {
    if (connection.stream instanceof Socket) connection.stream.setTimeout(limitMs);
  }

  private newSocket(): Socket {
    const [socket, { outage }] = [new Socket(), this];
    this.sockets.add(socket.once('close', () => this.sockets.delete(socket)));
    if (outage) process.nextTick(() => socket.destroy(outage));
    return socket;
  }

  private async prepare(client: pg.Client, settings: Readonly<Record<string, string>>): Promise<void> {
    const { statementMs, idleTransactionMs } = this.deadlines;
    // Whoever is using it hears of an error from their statement. Unheard here, it would end the process.
    client.on('error', () => undefined);
    client.connection.stream.on('timeout', () => {
      if ('readyForQuery' in client && !client.readyForQuery)
        client.connection.stream.destroy(new DatabaseUnavailable('PostgreSQL did not answer a statement.'));
    });
    this.limitSilence(client);
    const all = {
      statement_timeout: statementMs,
      lock_timeout: lockWaitOf(this.deadlines),
      idle_in_transaction_session_timeout: idleTransactionMs,
      ...settings,
    };
    const { rows } = await client.query<{ read_only: boolean }>(
      `SELECT set_config(key, value, false), current_setting('transaction_read_only')::boolean AS read_only FROM json_each_text($1)`,
      [all],
    );
    if (rows[0]?.read_only) throw readOnly();
  }
}
