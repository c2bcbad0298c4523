import type pg from 'pg';
import { type EntityManager, QueryFailedError, type QueryRunner, QueryRunnerAlreadyReleasedError } from 'typeorm';
import type { Statement } from './sql.js';

type Result = pg.QueryResult<unknown[]>;

/** What a query runs on: the pool, or one transaction. */
export abstract class Session {
  /** For records that are read and written one at a time. Lanes and other set-based work use SQL. */
  abstract readonly entities: EntityManager;

  protected abstract execute(statement: Statement): Promise<Result>;

  /** Column names come back in camel case. */
  async rows<Row>(statement: Statement): Promise<Row[]> {
    const { fields, rows } = await this.execute(statement);
    const properties = fields.map(({ name }) => name.replace(/_(.)/g, (_, letter: string) => letter.toUpperCase()));
    return rows.map((values) => {
      const row: Record<string, unknown> = {};
      properties.forEach((property, index) => (row[property] = values[index]));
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
    return (await this.execute(statement)).rows.map(([value]) => value as Value);
  }

  /** Returns the number of rows affected. */
  async run(statement: Statement): Promise<number> {
    return (await this.execute(statement)).rowCount ?? 0;
  }
}

export class Transaction extends Session {
  readonly entities: EntityManager;
  private last: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly runner: QueryRunner,
    /** Defers work, such as waking a lane, that must not happen before the commit or without it. */
    readonly afterCommit: (action: () => void) => void,
  ) {
    super();
    this.entities = runner.manager;
  }

  /** One at a time, and none after a failure: the connection may be someone else's by then. */
  protected execute(statement: Statement): Promise<Result> {
    const result = this.last.then(() => executeOn(this.runner, statement));
    this.last = result;
    return result;
  }
}

/** Texts come only from the source, so there is a fixed number of them. */
const names = new Map<string, string>();

/** As a prepared statement, which TypeORM's own `query` cannot do. Planning costs more than running most of these. */
export async function executeOn(runner: QueryRunner, statement: Statement): Promise<Result> {
  const values: unknown[] = [];
  const text = statement.render(values);
  const name = names.get(text) ?? `bellows ${names.size}`;
  names.set(text, name);
  if (runner.isReleased) throw new QueryRunnerAlreadyReleasedError();
  const client = (await runner.connect()) as pg.PoolClient;
  return client.query({ name, text, values, rowMode: 'array' }).catch((error: unknown) => {
    throw new QueryFailedError(text, undefined, error as Error);
  });
}
