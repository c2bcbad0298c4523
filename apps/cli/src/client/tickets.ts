import {
  asTracker,
  asType,
  attachmentsOf,
  type CollectionReference,
  embeddedIn,
  idOf,
  type JsonObject,
  jsonOf,
  mergeOfferOf,
  type Reference,
  type TicketDocument,
  type TrackerDocument,
} from '#activitystreams';
import {
  type Addressed,
  approvalsOf,
  bodyOf,
  type Client,
  ClientError,
  closing,
  commentOn,
  ignoreAbsence,
  listOf,
  lookUp,
  markdown,
  nameOf,
  offerTicket,
  reopening,
  reviewsOf,
  stateOf,
  threadOf,
  withFilters,
} from '#client';
import { harmless } from '../terminal/table.js';
import {
  BODY,
  bodyIn,
  count,
  type Definition,
  type Invocation,
  made,
  nameResolver,
  type Printout,
  reported,
  table,
} from './command.js';
import { REPOSITORY, upstreamIn } from './working-copy.js';

/** The property by which a repository names the tracker. */
export type TrackerProperty = 'ticketsTrackedBy' | 'sendPatchesTo';

async function trackerIn(
  { client, given }: Invocation,
  property: TrackerProperty,
): Promise<Addressed<TrackerDocument>> {
  const found = await upstreamIn(client, given.repo);
  if (found.type === 'Repository' && !found[property])
    throw new ClientError(`${nameOf(found)} takes no ${property === 'sendPatchesTo' ? 'merge requests' : 'issues'}.`);
  return asTracker(
    found.type === 'Repository' ? await client.read(found[property]) : found,
  ) as Addressed<TrackerDocument>;
}

/** Tickets come newest first, so even a server that ignores the filter is read only as far as that number. */
async function numbered(
  client: Client,
  tickets: CollectionReference | undefined,
  number: number,
): Promise<TicketDocument | undefined> {
  const ticketOf = (item: Reference | undefined): TicketDocument | undefined =>
    typeof item === 'object' ? asType(item, 'Ticket') : undefined;
  const isReached = (item: Reference): boolean => typeof item === 'object' && (ticketOf(item)?.number ?? 0) <= number;
  const found = await client
    .find(withFilters(tickets, { number: String(number) }), isReached)
    .catch((error: unknown) => {
      ignoreAbsence(error);
      // Some servers refuse a query that they do not know.
      return client.find(tickets, isReached);
    });
  return ticketOf(found)?.number === number ? ticketOf(found) : undefined;
}

/** By its id, or by its number in a repository. */
export async function ticketIn(invocation: Invocation, property: TrackerProperty): Promise<TicketDocument> {
  const {
    client,
    given: { ticket = '' },
  } = invocation;
  const number = Number(/^\s*[#!]?(\d+)\s*$/.exec(ticket)?.[1]);
  if (Number.isNaN(number)) return asType(await lookUp(client, ticket, 'Ticket'), 'Ticket');
  const tracker = await trackerIn(invocation, property);
  const found =
    (await numbered(client, tracker.tickets, number)) ??
    (await numbered(client, tracker.confidentialTickets, number).catch(ignoreAbsence));
  if (!found) throw new ClientError(`${nameOf(tracker)} has no ticket ${number}.`, 404);
  return found;
}

export const numberOf = ({ number }: TicketDocument): string => (number === undefined ? 'it' : `#${number}`);

export async function openTicket(client: Client, offer: JsonObject): Promise<Printout> {
  const ticket = await client.readAs('Ticket', (await client.ask(offer)).result);
  return made(`Opened ${numberOf(ticket)}: ${nameOf(ticket)}`, ticket);
}

/** Deeper replies are indented no further, or a long chain of them would be mostly spaces. */
const MAX_DEPTH = 10;

/** Indented, so that nobody's text can pass for a heading of ours. */
const quote = (text: string, depth = 0): string[] =>
  text ? [text.trimEnd().replace(/^/gm, '    '.repeat(depth + 1))] : [];

async function describeTicket(client: Client, ticket: TicketDocument): Promise<Printout> {
  const [name, offer] = [nameResolver(client), mergeOfferOf(ticket)];
  const [thread, reviews] = await Promise.all([
    threadOf(client, ticket).then(reported),
    reviewsOf(client, ticket).then(reported),
  ]);
  const lines = [
    harmless(`${numberOf(ticket)} ${nameOf(ticket)}`),
    `${stateOf(ticket)}, by ${await name(ticket.attributedTo)}`,
    ticket.id ?? '',
  ];
  if (offer) {
    const { totalItems = 0, ref = '' } = await client.readAs('OrderedCollection', offer.object);
    lines.push(
      harmless(
        `into ${embeddedIn(offer.target)?.name ?? 'the default branch'}. Commits: ${totalItems}. ${approvalsOf(offer)}`,
      ),
    );
    lines.push(harmless(`to try it: git fetch <upstream> ${ref}`), `diff: ${offer.mrDiff?.href ?? ''}`);
  }
  lines.push('', ...quote(bodyOf(ticket)));
  for (const { review, threads } of reviews) {
    lines.push(
      '',
      `${await name(review.attributedTo)} reviewed: ${review.verdict ?? ''}${review.object === idOf(offer?.object) ? '' : ' (of an earlier version)'}`,
      ...quote(bodyOf(attachmentsOf(review)[0])),
    );
    for (const { target, object } of threads) {
      const { cqFile = '', cqLine = 0, cqOutdated } = embeddedIn(target) ?? {};
      lines.push(
        harmless(`  ${cqFile}:${cqLine}${cqOutdated ? ' (outdated)' : ''}`),
        ...quote(bodyOf(embeddedIn(object))),
      );
    }
  }
  for (const { comment, depth } of thread)
    lines.push(
      '',
      '  '.repeat(Math.min(depth, MAX_DEPTH)) +
        (comment.type === 'Tombstone' ? 'A deleted comment' : `${await name(comment.attributedTo)} wrote:`),
      ...quote(bodyOf(comment), Math.min(depth, MAX_DEPTH)),
    );
  return {
    value: {
      ...jsonOf(ticket),
      comments: thread.map(({ comment }) => comment),
      reviews: reviews.map(({ review, threads }) => ({ ...jsonOf(review), threads })),
    },
    text: lines.join('\n').trimEnd(),
  };
}

/** What issues and merge requests have in common. */
export function ticketCommands(property: TrackerProperty): Definition[] {
  const change = (
    verb: string,
    done: string,
    requestFor: (client: Client, ticket: TicketDocument) => Promise<JsonObject>,
  ): Definition => ({
    usage: `${verb} <ticket>`,
    description: `${verb} it`,
    options: REPOSITORY,
    async run(invocation) {
      const [{ client }, ticket] = [invocation, await ticketIn(invocation, property)];
      return { value: await client.ask(await requestFor(client, ticket)), text: `${done} ${numberOf(ticket)}.` };
    },
  });
  return [
    {
      usage: 'list',
      description: 'list them, newest first',
      options: {
        ...REPOSITORY,
        '-s, --state <state>': 'open (the default), closed, merged or all',
        '-n, --limit <number>': 'by default, 30',
        ...(property === 'ticketsTrackedBy' && { '--confidential': 'list those that only maintainers see' }),
      },
      async run(invocation) {
        const {
          client,
          given: { state = 'open', limit = '30' },
          has,
        } = invocation;
        const [tracker, name] = [await trackerIn(invocation, property), nameResolver(client)];
        const tickets = reported(
          await listOf(
            client,
            `${idOf(has('confidential') ? tracker.confidentialTickets : tracker.tickets) ?? ''}?state=${encodeURIComponent(state.trim().toLowerCase())}`,
            count(limit),
          ),
        ).map((ticket) => asType(ticket, 'Ticket'));
        return table(
          tickets,
          await Promise.all(
            tickets.map(async (each) => ({
              number: each.number,
              state: stateOf(each),
              title: nameOf(each),
              author: await name(each.attributedTo),
            })),
          ),
        );
      },
    },
    {
      usage: 'view <ticket>',
      description: 'show one, by its number or its id, with its discussion',
      options: REPOSITORY,
      run: async (invocation) => describeTicket(invocation.client, await ticketIn(invocation, property)),
    },
    {
      usage: 'comment <ticket>',
      description: 'comment on one',
      options: { ...REPOSITORY, ...BODY },
      async run(invocation) {
        const [{ client, given }, ticket] = [invocation, await ticketIn(invocation, property)];
        const accept = await client.ask(commentOn(ticket.id ?? '', (await bodyIn(given)) ?? ''));
        return made(`Commented on ${numberOf(ticket)}.`, await client.objectMadeBy(accept.object));
      },
    },
    change('close', 'Closed', closing),
    change('reopen', 'Reopened', (_client, ticket) => Promise.resolve(reopening(ticket.id ?? ''))),
  ];
}

export const ISSUE: readonly Definition[] = [
  {
    usage: 'create',
    description: 'open an issue, on any server',
    options: { ...REPOSITORY, '-t, --title <text>': 'required', ...BODY },
    example: 'issue create --repo widget-releases@forge.example --title "It breaks" --body "On *every* start."',
    async run(invocation) {
      const { client, given } = invocation;
      return openTicket(
        client,
        offerTicket(
          (await trackerIn(invocation, 'ticketsTrackedBy')).id,
          given.title ?? '',
          markdown(await bodyIn(given)),
        ),
      );
    },
  },
  ...ticketCommands('ticketsTrackedBy'),
];
