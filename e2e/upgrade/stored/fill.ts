import { request } from '../../support/http.js';
import { configureRelease, OldDesk, quiet, type Release } from '../release.js';
import { fillAccounts, startMailServer } from './accounts.js';
import type { Reader } from './crawl.js';
import { fillAccess, fillRepositories } from './repositories.js';
import { fillOperations, fillSealed, fillSocial } from './social.js';
import { fillTrackers } from './trackers.js';

/** Starts a release as `npm start` does, with its embedded database, and gives it one of everything. */
export async function fill(release: Release) {
  const smtp = await startMailServer();
  const instance = await configureRelease(release, {
    DATABASE_URL: undefined,
    REDIS_URL: undefined,
    BELLOWS_SMTP_URL: smtp.url,
    BELLOWS_RATE_LIMITS: 'on',
    BELLOWS_RATE_PER_ADDRESS: 100_000,
    // On a slow machine too, these must not come due between the two readings.
    BELLOWS_CODE_LIFETIME: '1h',
    BELLOWS_COMPARE_INTERVAL: '1h',
  });
  await instance.start();
  const accounts = await fillAccounts(instance, smtp.mails);
  const operations = await fillOperations(instance, accounts);
  const repositories = await fillRepositories(instance, accounts);
  const [access, trackers, social, sealed] = await Promise.all([
    fillAccess(accounts, repositories),
    fillTrackers(accounts, repositories),
    fillSocial(instance, accounts, repositories),
    fillSealed(release, instance, accounts, repositories),
  ]);
  const desk = new OldDesk(release);
  await desk.does(['bellows', 'login', instance.host, '--with-token'], accounts.owner.token);
  await quiet(instance);
  return {
    instance,
    desk,
    ...accounts,
    ...operations,
    ...repositories,
    ...access,
    ...trackers,
    ...social,
    sealed,
  };
}

export type World = Awaited<ReturnType<typeof fill>>;

/** The operator reads the admin API. A person reads the rest of their own tenant, and those with no token all of it. */
export function readersOf({ instance, owner, member, stranger, visitor, remote }: World): Record<string, Reader> {
  const isAdmin = (address: string) => address.includes('/admin/v1/');
  const asPerson =
    ({ id, token }): Reader =>
    (address) =>
      new URL(address).origin === new URL(id).origin && !isAdmin(address) ? request(address, { token }) : undefined;
  return {
    anonymous: (address) => request(address),
    remote: (address) => (isAdmin(address) ? undefined : remote.get(address)),
    owner: asPerson(owner),
    member: asPerson(member),
    stranger: asPerson(stranger),
    visitor: asPerson(visitor),
    operator: (address) =>
      isAdmin(address) ? request(address, { token: String(instance.env.BELLOWS_ADMIN_TOKEN) }) : undefined,
  };
}

/** What no document links to. */
export function seedsOf({ instance, other, suspended, owner, leaver, widget, sealed, deadLetter, received }: World) {
  const { origin, host } = instance;
  const lists = ['blocks', 'allows', 'chunk-bans', 'reports', 'reports?resolved=true', 'dead-letters', 'audit'];
  const admin = [
    ...['tenants', 'peers', ...lists],
    ...[host, other.host, suspended].flatMap((tenant) =>
      ['people', 'tokens', 'webhooks', ...lists].map((list) => `tenants/${tenant}/${list}`),
    ),
    ...['owner', 'member'].map((username) => `tenants/${host}/people/${username}/tokens`),
    ...[deadLetter, received].map(({ id }) => `activities?id=${encodeURIComponent(id)}`),
  ];
  const handles = ['owner', 'leaver', 'widget-releases', 'secret-releases', 'suite-activity', 'tools-topic'];
  return [
    ...admin.map((path) => `${origin}/admin/v1/${path}`),
    ...[origin, other.origin, `http://${suspended}`].map((each) => `${each}/browse`),
    ...['widget', 'breaks', 'flaw', 'tools', 'secret'].map((word) => `${origin}/search?q=${word}`),
    ...handles.map((name) => `${origin}/.well-known/webfinger?resource=acct:${name}@${host}`),
    ...['open', 'closed', 'merged'].flatMap((state) =>
      [widget.issues, widget.patches].map(({ tickets }) => `${tickets}?state=${state}`),
    ),
    ...[...widget.repository.streams, ...owner.document.streams].map((feed) => `${feed}/atom`),
    `${origin}/.well-known/oauth-authorization-server`,
    `${origin}/owner.keys`,
    `${origin}/read-only-cas?xt=${sealed.banned}`,
    leaver.id,
  ];
}
