import pg from 'pg';
import { DataSource, DefaultNamingStrategy, type EntityManager, type QueryRunner } from 'typeorm';
import { MIGRATIONS } from './migrations/index.js';
import type { Statement } from './sql.js';

/** What a query runs on: the pool, or one transaction. */
export abstract class Session {
  /** For records that are read and written one at a time. Lanes and other set-based work use SQL. */
  abstract readonly entities: EntityManager;

  protected abstract execute(text: string, parameters: unknown[]): Promise<QueryResult>;

  /** Column names come back in camel case. */
  async rows<Row>(statement: Statement): Promise<Row[]> {
    const { records } = await this.query(statement);
    const columns = Object.keys(records[0] ?? {}).map((column) => [column, camelCase(column)] as const);
    return records.map((record) => {
      const row: Record<string, unknown> = {};
      for (const [column, property] of columns) row[property] = record[column];
      return row as Row;
    });
  }

  async row<Row>(statement: Statement): Promise<Row | undefined> {
    return (await this.rows<Row>(statement))[0];
  }

  /** For statements that always give a row, such as aggregates and plain inserts. */
  async one<Row>(statement: Statement): Promise<Row> {
    const row = await this.row<Row>(statement);
    if (row === undefined) throw new Error(`No row from: ${statement.render([])}`);
    return row;
  }

  /** The first column of every row. */
  async column<Value>(statement: Statement): Promise<Value[]> {
    return (await this.query(statement)).records.map((record) => Object.values(record)[0] as Value);
  }

  /** Returns the number of rows affected. */
  async run(statement: Statement): Promise<number> {
    return (await this.query(statement)).affected ?? 0;
  }

  private query(statement: Statement): Promise<QueryResult> {
    const parameters: unknown[] = [];
    return this.execute(statement.render(parameters), parameters);
  }
}

interface QueryResult {
  readonly records: readonly Record<string, unknown>[];
  readonly affected?: number;
}

export class Transaction extends Session {
  readonly entities: EntityManager;

  constructor(
    private readonly runner: QueryRunner,
    /** Defers work, such as waking a lane, that must not happen before the commit or without it. */
    readonly afterCommit: (action: () => void) => void,
  ) {
    super();
    this.entities = runner.manager;
  }

  protected execute(text: string, parameters: unknown[]): Promise<QueryResult> {
    return this.runner.query(text, parameters, true);
  }
}

export interface DatabaseOptions {
  readonly url: string;
  readonly poolSize: number;
  readonly entities: readonly EntityClass[];
  readonly onIdleError: (error: unknown) => void;
}

export type EntityClass = new () => object;

const MIGRATION_LOCK = 0x42_45_4c_4c;

export class Database extends Session {
  readonly entities: EntityManager;

  private constructor(readonly source: DataSource) {
    super();
    this.entities = source.manager;
  }

  static async open({ url, poolSize, entities, onIdleError }: DatabaseOptions): Promise<Database> {
    const types = new pg.TypeOverrides();
    types.setTypeParser(pg.types.builtins.INT8, Number);
    const source = new DataSource({
      type: 'postgres',
      driver: pg,
      url,
      poolSize,
      applicationName: 'bellows',
      connectTimeoutMS: 10_000,
      installExtensions: false,
      entities: [...entities],
      migrations: MIGRATIONS,
      namingStrategy: new SnakeCase(),
      poolErrorHandler: onIdleError,
      extra: { types, keepAlive: true },
    });
    return new Database(await source.initialize());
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

  close(): Promise<void> {
    return this.source.destroy();
  }

  protected async execute(text: string, parameters: unknown[]): Promise<QueryResult> {
    const runner = this.source.createQueryRunner();
    try {
      return await runner.query(text, parameters, true);
    } finally {
      await runner.release();
    }
  }
}

const camelCase = (name: string): string => name.replace(/_(.)/g, (_, letter: string) => letter.toUpperCase());

class SnakeCase extends DefaultNamingStrategy {
  override columnName(property: string): string {
    return property.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
  }
}
