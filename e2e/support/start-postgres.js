import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';

/** One real PostgreSQL for the run. Each instance gets a database of its own in it. */
export default async function startPostgres() {
  const { EmbeddedPostgres } = await import('../../dist/libs/store/src/index.js');
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'bellows-tests-'));
  const postgres = await EmbeddedPostgres.start(path.join(folder, 'postgres'), 'tests');
  process.env.E2E_DATABASE_URL = postgres.url;
  globalThis.stopPostgres = async () => {
    await postgres.stop();
    fs.rmSync(folder, { recursive: true, force: true });
  };
}
