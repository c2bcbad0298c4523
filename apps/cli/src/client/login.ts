import { hash, randomBytes } from 'node:crypto';
import { textOf } from '#activitystreams';
import { Client, ClientError, quotedWord } from '#client';
import { prompt, readText } from '../terminal/input.js';
import { harmless } from '../terminal/table.js';
import { changeAccounts, chosenAccount, originOfServer, saveAccount, savedAccounts } from './accounts.js';
import type { Definition } from './command.js';
import { git } from './working-copy.js';

const OUT_OF_BAND = 'urn:ietf:wg:oauth:2.0:oob';

/** OAuth with PKCE. The code is pasted, which also works over SSH and in a container. */
async function authorise(stranger: Client): Promise<string> {
  const application = {
    client_name: 'The bellows command',
    redirect_uris: OUT_OF_BAND,
    token_endpoint_auth_method: 'none',
  };
  const clientId = textOf((await stranger.json('POST', '/oauth/apps', application)).client_id) ?? '';
  const verifier = randomBytes(32).toString('base64url');
  const query = new URLSearchParams({
    client_id: clientId,
    response_type: 'code',
    code_challenge_method: 'S256',
    code_challenge: hash('sha256', verifier, 'base64url'),
  });
  console.error(`Open this in a browser, and sign in:\n\n  ${stranger.origin}/oauth/authorize?${query.toString()}\n`);
  const code = await prompt('Paste the code that it shows: ');
  const grant = { grant_type: 'authorization_code', client_id: clientId, code, code_verifier: verifier };
  return textOf((await stranger.json('POST', '/oauth/token', grant)).access_token) ?? '';
}

export const LOGIN: Definition = {
  usage: 'login <server>',
  description: 'sign in, and make that the current account',
  options: { '--with-token': 'read a token from standard input, instead of using a browser' },
  example: 'login forge.example',
  async run({ given: { server = '' }, has }) {
    const origin = originOfServer(server);
    const token = has('withToken') ? (await readText('-')).trim() : await authorise(new Client(origin));
    if (!/^[\x21-\x7e]+$/.test(token)) throw new ClientError('Standard input must hold the token, and nothing else.');
    const handle = await saveAccount(new Client(origin, token));
    return {
      value: { handle, origin },
      text: `Signed in as ${handle}. To let git use this account, run "bellows setup-git".`,
    };
  },
};

export const LOGOUT: Definition = {
  usage: 'logout',
  description: "forget an account's token",
  run({ given }) {
    const { handle } = chosenAccount(given.as);
    if (handle === undefined) throw new ClientError('The token is in BELLOWS_TOKEN. Unset that.');
    changeAccounts(({ current, accounts }) => {
      const rest = Object.entries(accounts).filter(([name]) => name !== handle);
      return {
        current: current === handle ? rest.find(([, { identity }]) => !identity)?.[0] : current,
        accounts: Object.fromEntries(rest),
      };
    });
    return Promise.resolve({
      value: { handle },
      text: `Forgot ${handle}. Its token works until you revoke it on the settings page.`,
    });
  },
};

export const SETUP_GIT: Definition = {
  usage: 'setup-git',
  description: "make this command git's credential helper for your server",
  async run({ client, given }) {
    const { origin } = client;
    const helper = `!${[process.execPath, process.argv[1] ?? 'bellows'].map(quotedWord).join(' ')} credential`;
    await git('config', '--global', '--replace-all', `credential.${origin}.helper`, helper);
    // Without --as, it is whichever account there is current.
    const username = `credential.${origin}.username`;
    if (given.as === undefined) await git('config', '--global', '--unset-all', username).catch(() => undefined);
    else await git('config', '--global', '--replace-all', username, (await client.me()).preferredUsername ?? '');
    return { value: { origin, helper }, text: `Git will sign in to ${origin} through this command.` };
  },
};

/** Git's protocol. A token is given only for the very origin that issued it. */
export async function answerGit(operation: string): Promise<void> {
  const asked = new Map(
    (await readText('-')).split(/\r?\n/).map((line) => [line.split('=')[0], line.slice(line.indexOf('=') + 1)]),
  );
  if (operation !== 'get') return;
  const origin = URL.parse(`${asked.get('protocol') ?? ''}://${asked.get('host') ?? ''}`)?.origin;
  const given = process.env.BELLOWS_TOKEN?.trim() ? chosenAccount(undefined) : undefined;
  if (given && given.origin === origin)
    return tellGit((await new Client(origin, given.token).me()).preferredUsername ?? '', given.token);
  const { current, accounts } = savedAccounts();
  const fitting = Object.entries(accounts)
    .map(([handle, account]) => ({ ...account, handle, username: handle.split('@')[0] ?? '' }))
    .filter(
      (each) =>
        each.origin === origin && (asked.has('username') ? each.username === asked.get('username') : !each.identity),
    );
  const found = fitting.find(({ handle }) => handle === current) ?? fitting[0];
  if (found) tellGit(found.username, found.token);
}

const tellGit = (username: string, token: string): void =>
  console.log(`username=${harmless(username)}\npassword=${harmless(token)}`);
