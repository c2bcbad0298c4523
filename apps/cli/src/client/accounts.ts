import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { z } from 'zod';
import { readDocument } from '#activitystreams';
import { Client, ClientError, nameOf } from '#client';
const ACCOUNT = z.object({ origin: z.url(), token: z.string(), identity: z.string().optional() });
const STORED = z.object({ current: z.string().optional(), accounts: z.record(z.string(), ACCOUNT) });

export type SavedAccount = z.output<typeof ACCOUNT>;
type Stored = z.output<typeof STORED>;

const accountsFile = (): string =>
  path.join(
    process.env.XDG_CONFIG_HOME?.trim() ? process.env.XDG_CONFIG_HOME : path.join(os.homedir(), '.config'),
    'bellows/accounts.json',
  );

/** Who is signed in, by handle. */
export function savedAccounts(): Stored {
  const file = accountsFile();
  if (!fs.existsSync(file)) return { accounts: {} };
  const document = readDocument(fs.readFileSync(file));
  const stored = STORED.safeParse(document.ok && document.value).data;
  if (!stored) throw new ClientError(`${file} is damaged. Mend it, or remove it and sign in again.`);
  return stored;
}

export function changeAccounts(change: (stored: Stored) => Stored): void {
  const file = accountsFile();
  const draft = `${file}.${process.pid}`;
  fs.mkdirSync(path.dirname(file), { recursive: true, mode: 0o700 });
  fs.writeFileSync(draft, `${JSON.stringify(change(savedAccounts()), null, 2)}\n`, { mode: 0o600 });
  fs.renameSync(draft, file);
}

/** Returns its handle. A pseudonym has a private key of its own, and does not become the current account. */
export async function saveAccount(client: Client, identity?: string): Promise<string> {
  const handle = nameOf(await client.me());
  changeAccounts(({ current, accounts }) => ({
    current: identity ? current : handle,
    accounts: { ...accounts, [handle]: { origin: client.origin, token: client.token ?? '', identity } },
  }));
  return handle;
}

/** A server as people type it. A token must not travel in the clear, so plain HTTP is for loopback and Tor alone. */
export function originOfServer(typed: string): string {
  const text = typed.trim().replace(/^@?[^/@]+@/, '');
  const url = URL.parse(text.includes('://') ? text : `https://${text}`);
  if (!url?.protocol.startsWith('http'))
    throw new ClientError(`"${typed}" is not the address of a server, such as forge.example.`);
  const mayBePlain = /(?:^|\.)localhost$|^127\.[\d.]+$|^\[::1\]$|\.onion$/.test(url.hostname);
  if (url.protocol === 'http:' && !mayBePlain) throw new ClientError(`${url.origin} must use https.`);
  return mayBePlain && !text.includes('://') ? new URL(`http://${text}`).origin : url.origin;
}

/** The account that `--as` names, or the one in the environment, or the one last signed in to. */
export function chosenAccount(name: string | undefined): SavedAccount & { readonly handle?: string } {
  const { BELLOWS_TOKEN: token, BELLOWS_URL: url, PORT = '3000' } = process.env;
  if (name === undefined && token?.trim())
    return { origin: originOfServer(url?.trim() ? url : `localhost:${PORT}`), token: token.trim() };
  const { current, accounts } = savedAccounts();
  const wanted = name?.trim().replace(/^@/, '').toLowerCase() ?? current;
  const [found, ...others] = Object.entries(accounts).filter(
    ([handle]) => handle === wanted || handle.split('@')[0] === wanted,
  );
  if (found && others.length === 0) return { ...found[1], handle: found[0] };
  const known = Object.keys(accounts).join(', ');
  throw new ClientError(
    known ? `Choose one of these with --as: ${known}` : 'You are not signed in. Run "bellows login <server>".',
    401,
  );
}
