import pg from 'pg';

type Caller = Parameters<pg.Pool['connect']>[0];

/**
 * Gives each caller the first connection that is ready. The pool of `pg` ties a caller to the one it opens for them,
 * which on a busy machine takes many times longer than it does for another to be freed.
 */
export class FirstReadyPool extends pg.Pool {
  private readonly callers: Caller[] = [];

  constructor(config: pg.PoolConfig) {
    super(config);
    // The event comes just before the connection counts as idle.
    this.on('release', () =>
      queueMicrotask(() => {
        if (this.callers.length > 0 && this.idleCount > this.waitingCount) this.request();
      }),
    );
  }

  override connect(): Promise<pg.PoolClient>;
  override connect(caller: Caller): void;
  override connect(caller?: Caller): Promise<pg.PoolClient> | undefined {
    if (!caller)
      return new Promise((resolve, reject) =>
        this.connect((error, client) => (client ? resolve(client) : reject(error ?? new Error('No connection.')))),
      );
    this.callers.push(caller);
    this.request();
    return undefined;
  }

  private request(): void {
    super.connect((error, client, release) => {
      const caller = this.callers.shift();
      if (caller) caller(error, client, release);
      else client?.release();
    });
  }
}
