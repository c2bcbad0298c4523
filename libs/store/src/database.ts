import pg from 'pg';
import {
  DataSource,
  DefaultNamingStrategy,
  type EntityManager,
  getMetadataArgsStorage,
  MigrationExecutor,
  type QueryRunner,
} from 'typeorm';
import { Connections } from './connections.js';
import { type Deadlines, DEFAULT_DEADLINES, lockWaitOf } from './deadlines.js';
import { APPLICATION_NAME, Heartbeat } from './heartbeat.js';
import { Listener } from './listener.js';
import { LockWaits } from './lock-waits.js';
import { MIGRATIONS } from './migrations/index.js';
import { FirstReadyPool } from './pool.js';
import { executeOn, Session, Transaction } from './session.js';
import type { Statement } from './sql.js';

export interface DatabaseOptions {
  readonly url: string;
  readonly poolSize: number;
  readonly deadlines?: Deadlines;
  /** For a failure that no caller is waiting to hear of. */
  readonly onIdleError: (error: unknown) => void;
}

type Work<Result> = (transaction: Transaction) => Promise<Result>;

/** Lanes are empty most of the time. A plan made then, and kept, must not scan the table when a burst has filled it. */
const PLANNER = { enable_seqscan: 'off', jit: 'off' };

/** A new connection must sign in and plan each statement afresh, which is slowest just when a burst calls for it. */
const KEEP_IDLE_MS = 10 * 60_000;

const MIGRATION_LOCK = 0x42_45_4c_4c;

export class Database extends Session {
  readonly entities: EntityManager;

  private constructor(
    readonly source: DataSource,
    readonly connections: Connections,
    private readonly heartbeat: Heartbeat,
    private readonly lockWaits: LockWaits,
  ) {
    super();
    this.entities = source.manager;
  }

  static async open(options: DatabaseOptions): Promise<Database> {
    const { url, poolSize, deadlines = DEFAULT_DEADLINES, onIdleError } = options;
    const connections = new Connections(url, deadlines);
    const types = new pg.TypeOverrides();
    types.setTypeParser(pg.types.builtins.INT8, Number);
    const source = new DataSource({
      type: 'postgres',
      driver: { ...pg, Pool: FirstReadyPool },
      url,
      poolSize,
      applicationName: APPLICATION_NAME,
      installExtensions: false,
      // Every `@Entity` that the process has loaded: its services share this source, and it is opened before their modules are.
      entities: getMetadataArgsStorage().tables.map(({ target }) => target),
      migrations: MIGRATIONS,
      namingStrategy: new SnakeCase(),
      poolErrorHandler: onIdleError,
      extra: { ...connections.poolConfig(PLANNER), types, idleTimeoutMillis: KEEP_IDLE_MS },
    });
    await source.initialize();
    const lockWaits = new LockWaits(poolSize, lockWaitOf(deadlines));
    return new Database(source, connections, new Heartbeat(connections, onIdleError), lockWaits);
  }

  /** Replicas may start together, so they take turns. */
  migrate(): Promise<void> {
    return this.unhurried(async ({ entities }) => {
      await entities.query('SET LOCAL lock_timeout = 0');
      await entities.query('SELECT pg_advisory_xact_lock($1)', [MIGRATION_LOCK]);
      await new MigrationExecutor(this.source, entities.queryRunner).executePendingMigrations();
    });
  }

  /**
   * `work` is run again if it meets a lock that is held for long, so it leaves other effects to `afterCommit`.
   * Where any number of callers can want one lock, they name a `line`, and wait in it without a connection.
   */
  transaction<Result>(work: Work<Result>, { line }: { line?: string } = {}): Promise<Result> {
    return this.lockWaits.run(
      (lockTimeoutMs) =>
        this.onOneConnection((runner) => commit(runner, `SET LOCAL lock_timeout = ${lockTimeoutMs}`, work)),
      line,
    );
  }

  /** A transaction whose statements have no deadline, for upkeep that takes as long as the data is large. */
  unhurried<Result>(work: Work<Result>): Promise<Result> {
    return this.onOneConnection(async (runner) => {
      const client = (await runner.connect()) as pg.Client;
      this.connections.limitSilence(client, 0);
      return commit(runner, 'SET LOCAL statement_timeout = 0', work).finally(() =>
        this.connections.limitSilence(client),
      );
    });
  }

  listen(channel: string, onNotice: (payload?: string) => void): Listener {
    return new Listener(this.connections.clientConfig, channel, onNotice);
  }

  close(): Promise<void> {
    return this.source.destroy().finally(() => this.heartbeat.stop());
  }

  protected execute(statement: Statement): ReturnType<typeof executeOn> {
    return this.onOneConnection((runner) => executeOn(runner, statement));
  }

  private async onOneConnection<Result>(work: (runner: QueryRunner) => Promise<Result>): Promise<Result> {
    const runner = this.source.createQueryRunner();
    try {
      return await work(runner);
    } finally {
      await runner.release();
    }
  }
}

/** Begun here rather than by TypeORM, so that the transaction's settings cost no round trip of their own. */
async function commit<Result>(runner: QueryRunner, settings: string, work: Work<Result>): Promise<Result> {
  const deferred: (() => void)[] = [];
  const transaction = new Transaction(runner, (action) => deferred.push(action));
  await runner.query(`BEGIN; ${settings}`);
  Object.assign(runner, { isTransactionActive: true });
  try {
    const result = await work(transaction);
    await runner.commitTransaction();
    for (const action of deferred) action();
    return result;
  } catch (error) {
    // It fails if the connection is gone, and then the server has rolled back.
    await runner.rollbackTransaction().catch(() => undefined);
    throw error;
  }
}

class SnakeCase extends DefaultNamingStrategy {
  override columnName(property: string): string {
    return property.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
  }
}
