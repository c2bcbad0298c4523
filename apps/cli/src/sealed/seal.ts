import fs from 'node:fs';
import path from 'node:path';
import { asTracker, type JsonObject, originOf, type Reference, RESOURCE_TYPES, textOf } from '#activitystreams';
import {
  type Addressed,
  Client,
  ClientError,
  lookUp,
  maintainersOf,
  nameOf,
  offerTicket,
  overHttp,
  sshKeysOf,
  successful,
} from '#client';
import { newSshKeyPair } from '#sealed';
import { AGE_MEDIA_TYPE, type AgeRecipient, recipientsIn, sealStream, sealText } from '#sealed/age';
import { originOfServer, saveAccount } from '../client/accounts.js';
import { type Invocation, made, type Printout } from '../client/command.js';
import { openTicket } from '../client/tickets.js';
import { readText } from '../terminal/input.js';
import { remark, writeOutput } from '../terminal/output.js';
import { sourceOf, store } from './cas.js';
/** A key itself, a file of keys, or a forge's list. */
async function keysFrom(source: string): Promise<AgeRecipient[]> {
  const text = originOf(source)
    ? String(
        successful(
          await overHttp({ method: 'GET', url: originOfServer(source) + new URL(source).pathname, headers: {} }),
        ).body,
      )
    : /^\s*(?:age1|ssh-|ecdsa-|AGE-SECRET)/.test(source) && !fs.existsSync(source)
      ? source
      : await readText(source);
  const keys = recipientsIn(text);
  if (keys.length === 0) throw new ClientError(`${source.slice(0, 100)} holds no Ed25519, RSA or age key.`);
  return keys;
}

async function keysOfPeople(client: Client, people: readonly Addressed[]): Promise<AgeRecipient[]> {
  const keys: AgeRecipient[] = [];
  for (const person of people) {
    const own = recipientsIn((await sshKeysOf(client, person)).join('\n'));
    remark(
      own.length > 0
        ? `Sealing to ${own.length} key${own.length > 1 ? 's' : ''} of ${nameOf(person)}.`
        : `${nameOf(person)} lists no Ed25519 or RSA key, and will not be able to open it.`,
    );
    keys.push(...own);
  }
  return keys;
}

async function newPseudonym({ client, given: { lifetime } }: Invocation): Promise<Client> {
  const { token, endTime } = await client.json('POST', '/pseudonyms', { lifetime });
  const pseudonym = new Client(client.origin, textOf(token), undefined, client.timeoutMs);
  // Replies need a key to be sealed to, and any that its maker has used would give them away.
  const keys = newSshKeyPair();
  const handle = await saveAccount(pseudonym, keys.private);
  await pseudonym.post({ type: 'SshPublicKey', content: keys.public });
  remark(`You are ${handle} until ${textOf(endTime) ?? ''}. For replies, give --as ${handle} to "inbox" and "open".`);
  return pseudonym;
}

/** Who can open it, and the activity that takes it to them. */
async function destinationOf(
  client: Client,
  recipient: Addressed,
  asTicket: boolean,
): Promise<{ readers: () => Promise<Addressed[]>; send: (object: JsonObject) => Promise<Printout> }> {
  const sent = async (create: Reference | undefined): Promise<Printout> =>
    made('Sent.', await client.objectMadeBy(create));
  if (asTicket) {
    const tracker = await client.readAs(
      'TicketTracker',
      recipient.type === 'Repository' ? recipient.ticketsTrackedBy : recipient,
    );
    return {
      readers: () => maintainersOf(client, tracker),
      send: (object) =>
        openTicket(client, offerTicket(tracker.id, 'Confidential report', { ...object, isConfidential: true })),
    };
  }
  if (recipient.type === 'Ticket') {
    const readers = async (): Promise<Addressed[]> => {
      const people = [
        await client.read(recipient.attributedTo),
        ...(await maintainersOf(client, asTracker(await client.read(recipient.managedBy)))),
      ];
      return [...new Map(people.map((person) => [person.id, person])).values()];
    };
    return {
      readers,
      send: async (object) => sent((await client.ask({ type: 'Note', inReplyTo: recipient.id, ...object })).object),
    };
  }
  if (recipient.type && RESOURCE_TYPES.has(recipient.type))
    throw new ClientError(`That is a ${recipient.type}. To report something to its maintainers, add --ticket.`);
  return {
    readers: () => Promise.resolve([recipient]),
    send: async (object) => sent(await client.post({ type: 'Note', to: recipient.id, ...object })),
  };
}

export async function seal(invocation: Invocation): Promise<Printout | undefined> {
  const {
    given: { recipient, message, file, output, lifetime },
    has,
    all,
  } = invocation;
  const chosen = (await Promise.all(all('key').map(keysFrom))).flat();
  if (lifetime !== undefined && !has('throwaway')) throw new ClientError('--lifetime goes with --throwaway.');
  if (recipient !== undefined && output !== undefined)
    throw new ClientError('Give a recipient to send it, or --output to keep it, but not both.');
  if (recipient === undefined && (chosen.length === 0 || has('ticket') || has('throwaway')))
    throw new ClientError('Name a recipient, or give only --key to print it.');
  if (recipient === undefined && file !== undefined && message !== undefined)
    throw new ClientError('Without a recipient, give --message or --file, but not both.');
  const source = file === undefined ? undefined : sourceOf(file, invocation);
  const text = message ?? (file === undefined ? await readText('-') : `Attached: ${path.basename(file)}`);
  if (!text.trim()) throw new ClientError('The message is empty.');
  if (recipient === undefined)
    return writeOutput(
      source ? await sealStream(source, chosen) : [Buffer.from(await sealText(text, chosen))],
      output,
    ).then(() => undefined);

  // Made before the recipient is looked up, since that request is signed by whoever asks.
  const client = has('throwaway') ? await newPseudonym(invocation) : invocation.client;
  const { readers, send } = await destinationOf(
    client,
    await lookUp(client, recipient, ...(has('ticket') ? ['Repository', 'TicketTracker'] : [])),
    has('ticket'),
  );
  const keys = chosen.length > 0 ? chosen : await keysOfPeople(client, await readers());
  const content = `<pre>${await sealText(text, keys)}</pre>`;
  return send({
    content,
    attachment: source && {
      type: 'Document',
      mediaType: AGE_MEDIA_TYPE,
      url: await store(client, await sealStream(source, keys)),
    },
  });
}
