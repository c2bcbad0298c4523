import { randomBytes } from 'node:crypto';
import pg from 'pg';

export async function query(url: string, text: string, values: unknown[] = []) {
  const client = new pg.Client(url);
  await client.connect();
  try {
    return (await client.query(text, values)).rows;
  } finally {
    await client.end();
  }
}

/** Empty, or a copy of the one at `template`. */
export async function newDatabase(template?: string) {
  const name = `test_${randomBytes(8).toString('hex')}`;
  await query(
    process.env.E2E_DATABASE_URL!,
    `CREATE DATABASE ${name} TEMPLATE ${template ? new URL(template).pathname.slice(1) : 'DEFAULT'}`,
  );
  return Object.assign(new URL(process.env.E2E_DATABASE_URL!), { pathname: name }).href;
}
