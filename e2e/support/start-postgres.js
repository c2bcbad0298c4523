import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import pg from 'pg';

/** One real PostgreSQL for the run, unless E2E_DATABASE_URL names one. Each instance gets a database of its own in it. */
export default async function startPostgres() {
  if (process.env.E2E_DATABASE_URL) return;
  const { EmbeddedPostgres } = await import('../../dist/libs/store/src/index.js');
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'bellows-tests-'));
  const postgres = await EmbeddedPostgres.start(path.join(folder, 'postgres'), 'tests');
  // Only for this shared one. The tests of crashes start their own, with its default durability.
  const client = new pg.Client(postgres.url);
  await client.connect();
  for (const statement of ['ALTER SYSTEM SET fsync = off', 'SELECT pg_reload_conf()']) await client.query(statement);
  await client.end();
  process.env.E2E_DATABASE_URL = postgres.url;
  globalThis.stopPostgres = async () => {
    await postgres.stop();
    fs.rmSync(folder, { recursive: true, force: true });
  };
}
