import { asActivity, documentsIn, type ListedActivity, typeNameOf } from '#activitystreams';
import { ClientError, documentsOf, idFor, listOf, liveInbox, lookUp, nameOf, search, summarise } from '#client';
import { readText } from '../terminal/input.js';
import { remark } from '../terminal/output.js';
import { harmless, harmlessJson } from '../terminal/table.js';
import { count, type Definition, made, nameResolver, reported, table } from './command.js';

export const FOLLOW: Definition = {
  usage: 'follow <what>',
  description: 'follow a person, a repository, a feed or a ticket, on any server',
  options: { '--undo': 'stop following it' },
  example: 'follow someone@forge.example',
  async run({ client, given: { what = '' }, has }) {
    const found = await lookUp(client, what);
    const follow = { type: 'Follow', object: found.id };
    if (has('undo'))
      return made(`You no longer follow ${nameOf(found)}.`, {
        id: await client.post({ type: 'Undo', object: follow }),
      });
    return { value: await client.ask(follow), text: harmless(`You follow ${nameOf(found)}.`) };
  },
};

export const INBOX: Definition = {
  usage: 'inbox',
  description: 'show what has come to you, oldest first',
  options: {
    '-n, --limit <number>': 'how many; by default, 20',
    '-w, --watch': 'print what comes from now on; with --json, one line each',
  },
  async run({ client, given, has }) {
    const name = nameResolver(client);
    const line = async (activity: ListedActivity): Promise<string> => {
      const { text, link } = summarise(activity);
      const time = activity.published?.slice(0, 16).replace('T', ' ') ?? ' '.repeat(16);
      const isAsking = activity.type === 'Invite' || activity.type === 'Join' || activity.type === 'Add';
      return harmless(`${time}  ${await name(activity.actor)} ${text}  ${(isAsking ? activity.id : link) ?? ''}`);
    };
    if (has('watch'))
      for await (const activity of liveInbox(client, remark))
        console.log(has('json') ? harmlessJson(activity, 0) : await line(activity));
    const activities = reported(await listOf(client, (await client.me()).inbox, count(given.limit ?? '20')))
      .map(asActivity)
      .reverse();
    return {
      value: activities,
      text: has('json') ? '' : (await Promise.all(activities.map(line))).join('\n') || 'Nothing yet.',
    };
  },
};

export const SEARCH: Definition = {
  usage: 'search <words...>',
  description: 'find repositories, projects, topics and tickets, or look up a handle',
  options: { '--type <type>': 'repository, project, topic or ticket', '--page <number>': 'by default, 1' },
  async run({ client, given: { words = '', type, page = '1' } }) {
    const found = await search(client, words, type, count(page));
    for (const origin of found.unanswered ?? []) remark(`${origin} did not answer.`);
    if (found.next) remark(`There are more. Add --page ${count(page) + 1} to see them.`);
    const results = documentsIn(found);
    return table(
      results,
      results.map((each) => ({ type: typeNameOf(each), name: each.name ?? nameOf(each), id: each.id })),
    );
  },
};

export const SSH_KEY: readonly Definition[] = [
  {
    usage: 'add <file>',
    description: 'add a public key, for git over SSH and for sealed messages',
    example: 'ssh-key add ~/.ssh/id_ed25519.pub',
    async run({ client, given: { file = '' } }) {
      const content = await readText(file);
      if (content.includes('PRIVATE KEY'))
        throw new ClientError('That is a private key, and was not sent. Give the file that ends in .pub.');
      const key = await client.objectMadeBy(await client.post({ type: 'SshPublicKey', content }));
      return made(`Added ${nameOf(key)}.`, key);
    },
  },
  {
    usage: 'list',
    description: 'list your keys',
    async run({ client }) {
      const keys = reported(await documentsOf(client, (await client.me()).sshKey ?? []));
      return table(
        keys,
        keys.map(({ name, id }) => ({ name, id })),
      );
    },
  },
  {
    usage: 'remove <id>',
    description: 'remove one',
    run: async ({ client, given: { id = '' } }) =>
      made('Removed.', { id: await client.post({ type: 'Delete', object: await idFor(client, id, 'SshPublicKey') }) }),
  },
];
