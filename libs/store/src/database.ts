import pg from 'pg';
import { DataSource, DefaultNamingStrategy, type EntityManager } from 'typeorm';
import { Listener } from './listener.js';
import { MIGRATIONS } from './migrations/index.js';
import { FirstReadyPool } from './pool.js';
import { executeOn, Session, Transaction } from './session.js';
import type { Statement } from './sql.js';

export interface DatabaseOptions {
  readonly url: string;
  readonly poolSize: number;
  readonly entities: readonly EntityClass[];
  readonly onIdleError: (error: unknown) => void;
}

export type EntityClass = new () => object;

/** Lanes are empty most of the time. A plan made then, and kept, must not scan the table when a burst has filled it. */
const PLANNER = '-c enable_seqscan=off -c jit=off';

/** A new connection must sign in and plan each statement afresh, which is slowest just when a burst calls for it. */
const KEEP_IDLE_MS = 10 * 60_000;

const MIGRATION_LOCK = 0x42_45_4c_4c;

export class Database extends Session {
  readonly entities: EntityManager;

  private constructor(
    readonly source: DataSource,
    private readonly url: string,
  ) {
    super();
    this.entities = source.manager;
  }

  static async open({ url, poolSize, entities, onIdleError }: DatabaseOptions): Promise<Database> {
    const types = new pg.TypeOverrides();
    types.setTypeParser(pg.types.builtins.INT8, Number);
    const source = new DataSource({
      type: 'postgres',
      driver: { ...pg, Pool: FirstReadyPool },
      url,
      poolSize,
      applicationName: 'bellows',
      connectTimeoutMS: 10_000,
      installExtensions: false,
      entities: [...entities],
      migrations: MIGRATIONS,
      namingStrategy: new SnakeCase(),
      poolErrorHandler: onIdleError,
      extra: { types, keepAlive: true, options: PLANNER, idleTimeoutMillis: KEEP_IDLE_MS },
    });
    return new Database(await source.initialize(), url);
  }

  /** Replicas may start together, so they take turns. */
  async migrate(): Promise<void> {
    await this.transaction(async ({ entities }) => {
      await entities.query('SELECT pg_advisory_xact_lock($1)', [MIGRATION_LOCK]);
      await this.source.runMigrations({ transaction: 'all' });
    });
  }

  async transaction<Result>(work: (transaction: Transaction) => Promise<Result>): Promise<Result> {
    const deferred: (() => void)[] = [];
    const result = await this.source.transaction(({ queryRunner }) => {
      if (!queryRunner) throw new Error('TypeORM opened a transaction without a connection.');
      return work(new Transaction(queryRunner, (action) => deferred.push(action)));
    });
    for (const action of deferred) action();
    return result;
  }

  listen(channel: string, onNotice: (payload?: string) => void): Listener {
    return new Listener(this.url, channel, onNotice);
  }

  close(): Promise<void> {
    return this.source.destroy();
  }

  protected async execute(statement: Statement): ReturnType<typeof executeOn> {
    const runner = this.source.createQueryRunner();
    try {
      return await executeOn(runner, statement);
    } finally {
      await runner.release();
    }
  }
}

class SnakeCase extends DefaultNamingStrategy {
  override columnName(property: string): string {
    return property.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
  }
}
