import { type JsonObject, mergeOfferOf, type TicketDocument } from '#activitystreams';
import { ClientError, markdown, offerTicket } from '#client';
import { BODY, bodyIn, type Definition, type Invocation, made } from './command.js';
import { numberOf, openTicket, ticketCommands, ticketIn } from './tickets.js';
import { git, REPOSITORY, repositoryIn, upstreamIn } from './working-copy.js';

const VERDICTS = { approve: 'approve', requestChanges: 'revise', comment: 'remark' };

function threadOn(given: string): JsonObject {
  const [, cqFile, line, text] = /^(.+?):(\d+):\s*(.+)$/s.exec(given) ?? [];
  if (cqFile === undefined)
    throw new ClientError('--line must be a file, a line and a comment, such as "main.c:7: This leaks."');
  return {
    type: 'ReviewThread',
    target: { type: 'CodeQuote', cqFile, cqLine: Number(line), cqSide: 'diffSideNew' },
    object: { type: 'Note', ...markdown(text) },
  };
}

const PINNED = { '--match-head-commit <hash>': 'only if that version ends in this commit' };

async function latestVersion(
  { client, given: { matchHeadCommit = '' } }: Invocation,
  ticket: TicketDocument,
): Promise<string> {
  if (!mergeOfferOf(ticket)) throw new ClientError('That is an issue, not a merge request.');
  const { id, hash = '' } = await client.readAs('OrderedCollection', mergeOfferOf(ticket)?.object);
  if (!hash.startsWith(matchHeadCommit.trim())) throw new ClientError(`Its latest version ends in ${hash}.`, 409);
  return id;
}

export const MERGE_REQUEST: readonly Definition[] = [
  {
    usage: 'create',
    description: 'ask for a branch that you have pushed to be merged, on any server',
    options: {
      ...REPOSITORY,
      '-t, --title <text>': "by default, the last commit's",
      ...BODY,
      '--from <repository>': 'where the branch is; by default, the remote "origin"',
      '-H, --head <branch>': 'by default, the current one',
      '-B, --base <branch>': 'what to merge into; by default, the default branch',
    },
    example: 'mr create --title "Mend the greeting"',
    async run({ client, given }) {
      const [target, source] = [
        (await upstreamIn(client, given.repo)).id,
        (await repositoryIn(client, given.from, ['origin'])).id,
      ];
      const fromGit = async (option: string, ...args: string[]): Promise<string> => {
        const answer = await git(...args).catch(() => '');
        if (!answer) throw new ClientError(`Give ${option}, or run this on the branch.`);
        return answer;
      };
      const attachment = {
        type: 'Offer',
        origin: {
          type: 'Branch',
          context: source,
          name: given.head ?? (await fromGit('--head', 'branch', '--show-current')),
        },
        target: given.base && { type: 'Branch', context: target, name: given.base },
      };
      const title =
        given.title ??
        (await fromGit('--title', 'log', '-1', '--format=%s', '--end-of-options', given.head ?? 'HEAD', '--'));
      return openTicket(client, offerTicket(target, title, { ...markdown(await bodyIn(given)), attachment }));
    },
  },
  ...ticketCommands('sendPatchesTo'),
  {
    usage: 'review <ticket>',
    description: 'review its latest version',
    options: {
      ...REPOSITORY,
      ...PINNED,
      '-a, --approve': 'approve it',
      '-r, --request-changes': 'ask for changes',
      '-c, --comment': 'only remark',
      ...BODY,
      '--line <file:line: text>': 'a comment on the code; repeatable',
    },
    example: 'mr review 1 --request-changes --line "main.c:7: This leaks."',
    async run(invocation) {
      const { client, given, has, all } = invocation;
      const [verdict, ...others] = Object.entries(VERDICTS).flatMap(([flag, each]) => (has(flag) ? each : []));
      if (!verdict || others.length > 0)
        throw new ClientError('Give one of --approve, --request-changes and --comment.');
      const ticket = await ticketIn(invocation, 'sendPatchesTo');
      const object = {
        type: 'Review',
        context: ticket.id,
        object: await latestVersion(invocation, ticket),
        verdict,
        reviewThreads: all('line').map(threadOn),
        ...markdown(await bodyIn(given)),
      };
      return made(
        `Reviewed ${numberOf(ticket)}.`,
        await client.read((await client.ask({ type: 'Offer', object })).result),
      );
    },
  },
  {
    usage: 'merge <ticket>',
    description: 'merge its latest version',
    options: { ...REPOSITORY, ...PINNED },
    async run(invocation) {
      const [{ client }, ticket] = [invocation, await ticketIn(invocation, 'sendPatchesTo')];
      await client.ask({ type: 'Apply', object: await latestVersion(invocation, ticket) });
      return { value: await client.read(ticket), text: `Merged ${numberOf(ticket)}.` };
    },
  },
];
