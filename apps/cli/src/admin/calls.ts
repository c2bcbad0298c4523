/**
 * One command for each call of the admin API. An argument that the route does not name is sent as a field, as the options are.
 * A route that starts with `~` is the deployment's, or with `--tenant` that tenant's.
 */
export type AdminCall = readonly [usage: string, route: string, description: string, options?: string];

const SLICE = 'limit offset';
const TENANT_SETTINGS = 'registration federation pseudonyms search-peers';
const PERSON = 'passphrase email admin';
const FORGE = 'clone-uri secret token';
const LETTERS = 'ids origin all!';

const rules = (list: string): AdminCall[] => [
  ['list', `GET ~/${list}`, 'list the rules'],
  ['add <target>', `POST ~/${list}`, 'add one', 'comment'],
  ['remove <target>', `DELETE ~/${list}`, 'remove one'],
  ['import <file>', `POST ~/${list}/import`, "add those in Mastodon's CSV or a plain list"],
  ['export', `GET ~/${list}/export`, 'print them, as csv or text', 'format'],
];

export const ADMIN_CALLS: Readonly<Record<string, readonly AdminCall[]>> = {
  tenants: [
    ['list', 'GET /tenants', 'list tenants', SLICE],
    ['create <host>', 'POST /tenants', 'create one', TENANT_SETTINGS],
    ['show <host>', 'GET /tenants/<host>', 'show one'],
    ['configure <host>', 'PATCH /tenants/<host>', 'change its settings', TENANT_SETTINGS],
    [
      'quotas <host>',
      'PATCH /tenants/<host>/quotas',
      'set its quotas, to a number or none',
      'max-people max-repositories',
    ],
    ['suspend <host>', 'POST /tenants/<host>/suspend', 'stop serving it, keeping its data'],
    ['resume <host>', 'POST /tenants/<host>/resume', 'serve it again'],
    ['delete <host>', 'DELETE /tenants/<host>', 'delete it and all that is in it', 'yes!'],
  ],
  tokens: [
    ['list <host>', 'GET /tenants/<host>/tokens', "list a tenant's admin tokens"],
    ['create <host> <name>', 'POST /tenants/<host>/tokens', 'make one'],
    ['revoke <host> <id>', 'DELETE /tenants/<host>/tokens/<id>', 'revoke one'],
  ],
  people: [
    ['list <host>', 'GET /tenants/<host>/people', 'list people', SLICE],
    ['create <host> <username>', 'POST /tenants/<host>/people', 'create a person, and show their token', PERSON],
    [
      'change <host> <username>',
      'PATCH /tenants/<host>/people/<username>',
      'change their account; a new passphrase ends their sessions, and --revoke-access their tokens and SSH keys too',
      `${PERSON} revoke-access!`,
    ],
    [
      'delete <host> <username>',
      'DELETE /tenants/<host>/people/<username>',
      'delete them and what they wrote',
      'with-resources! yes!',
    ],
    ['tokens <host> <username>', 'GET /tenants/<host>/people/<username>/tokens', 'list their tokens'],
    [
      'create-token <host> <username>',
      'POST /tenants/<host>/people/<username>/tokens',
      'make a token for them',
      'scope',
    ],
    ['revoke-token <host> <username> <id>', 'DELETE /tenants/<host>/people/<username>/tokens/<id>', 'revoke one'],
  ],
  repositories: [
    [
      'attach <host> <forge> <owner>',
      'POST /tenants/<host>/repositories',
      "attach a forge's repository",
      `url name summary visibility ${FORGE}`,
    ],
    [
      'change <host> <slug>',
      'PATCH /tenants/<host>/repositories/<slug>',
      'change its addresses or secrets',
      `url ${FORGE}`,
    ],
  ],
  webhooks: [
    ['list <host>', 'GET /tenants/<host>/webhooks', 'list event webhooks'],
    ['add <host> <url>', 'POST /tenants/<host>/webhooks', 'add one', 'events'],
    ['remove <host> <id>', 'DELETE /tenants/<host>/webhooks/<id>', 'remove one'],
  ],
  peers: [
    ['list', 'GET ~/peers', 'list those that have a backlog or give trouble', SLICE],
    ['pause <origin>', 'POST ~/peers/pause', 'hold deliveries to one'],
    ['resume <origin>', 'POST ~/peers/resume', 'try them now'],
  ],
  'dead-letters': [
    ['list', 'GET ~/dead-letters', 'list them', `origin ${SLICE}`],
    ['replay', 'POST ~/dead-letters/replay', 'try them again', LETTERS],
    ['discard', 'POST ~/dead-letters/discard', 'drop them', LETTERS],
  ],
  keys: [
    ['rotate <actor>', 'POST ~/keys/rotate', "replace an actor's keys", 'withdraw!'],
    ['reseal', 'POST /keys/reseal', 'encrypt every secret with the current master key'],
  ],
  blocks: rules('blocks'),
  allows: rules('allows'),
  'chunk-bans': [
    ['list', 'GET ~/chunk-bans', 'list banned chunks'],
    ['add <xt>', 'POST ~/chunk-bans', "ban a chunk, or a magnet URI's first"],
    ['remove <xt>', 'DELETE ~/chunk-bans', 'lift a ban'],
  ],
  reports: [
    ['list', 'GET ~/reports', 'list reports', `resolved! ${SLICE}`],
    ['resolve <id>', 'POST ~/reports/<id>/resolve', 'mark one as dealt with'],
  ],
  '': [
    ['queues', 'GET ~/queues', 'show what waits in each lane'],
    ['history <id>', 'GET ~/activities', 'show what became of an activity'],
    ['audit', 'GET ~/audit', 'show the admin actions that were taken', SLICE],
  ],
};
