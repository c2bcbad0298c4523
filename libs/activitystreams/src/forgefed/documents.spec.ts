import * as fc from 'fast-check';
import { ACTIVITY_TYPES, FORGEFED_TYPES } from '../vocabulary.js';
import {
  asType,
  attachmentsOf,
  hasType,
  itemsOf,
  jsonOf,
  mergeOfferOf,
  nextPageOf,
  parseDocument,
  typeNameOf,
} from './index.js';

const at = (path: string) => `https://forge.example/${path}`;

test('a merge request as Bellows serves it is read without loss', () => {
  const offer = {
    type: 'Offer',
    origin: { type: 'Branch', context: at('fork'), name: 'fix', ref: 'refs/heads/fix' },
    target: at('widget'),
    object: at('versions/1'),
    mrDiff: { type: 'Link', mediaType: 'text/x-diff', href: at('versions/1/diff') },
    reviews: at('1/reviews'),
    requiredApprovalsNeeded: 2,
    requiredApprovalsGiven: 0,
  };
  const ticket = {
    id: at('1'),
    type: 'Ticket',
    number: 1,
    summary: 'Mend it',
    content: '<p>Now</p>',
    source: { content: 'Now', mediaType: 'text/markdown' },
    published: '2027-01-31T12:00:00.000Z',
    isResolved: false,
    replies: at('1/replies'),
  };
  const parsed = parseDocument({ ...ticket, attachment: offer });
  expect(parsed).toEqual({ ...ticket, attachment: [offer] });
  expect([mergeOfferOf(parsed), attachmentsOf(parsed)]).toEqual([offer, []]);
});

test('one value or an array, and an id or an embedded object, are read alike', () => {
  expect(
    parseDocument({
      '@id': at('widget'),
      '@type': ['Service', 'https://forgefed.peers.community/ns#Repository'],
      name: [{ '@value': 'widget', '@language': 'en' }],
      attributedTo: [null, { id: at('ada'), type: 'Person' }],
      cloneUri: at('widget.git'),
      pushUri: [{ type: 'Link', href: 'ssh://git@forge.example/widget' }, 7],
      isArchived: [true],
      published: '2027-01-31T13:00:00+01:00',
    }),
  ).toEqual({
    id: at('widget'),
    type: 'Repository',
    name: 'widget',
    attributedTo: at('ada'),
    cloneUri: [at('widget.git')],
    pushUri: ['ssh://git@forge.example/widget'],
    isArchived: true,
    published: '2027-01-31T12:00:00.000Z',
  });
});

test('null, and a value of the wrong type, count as absent', () => {
  const odd = { id: 7, summary: {}, number: '12', isResolved: 'no', published: 'soon', replies: true, attachment: [3] };
  expect(parseDocument({ type: 'forge:Ticket', ...odd, content: null, context: 'no id' })).toEqual({ type: 'Ticket' });
});

test('roles and verdicts lose their namespace', () => {
  expect([
    parseDocument({ type: 'Grant', object: 'https://forgefed.org/ns#write', fulfills: [at('invite')] }),
    parseDocument({ type: 'Review', verdict: 'forge:approve' }),
  ]).toEqual([
    { type: 'Grant', object: 'write', fulfills: at('invite') },
    { type: 'Review', verdict: 'approve' },
  ]);
});

test('what is embedded needs no type where its place says what it is', () => {
  expect(parseDocument({ type: 'ReviewThread', target: { cqFile: 'a.c' }, object: { source: 'Why?' } })).toEqual({
    type: 'ReviewThread',
    target: { type: 'CodeQuote', cqFile: 'a.c' },
    object: { type: 'Note', source: { content: 'Why?' } },
  });
});

test('a document of an unknown type keeps what all have in common, and its JSON', () => {
  const json = { id: at('lounge'), type: 'Group', inbox: at('inbox'), moderators: at('moderators') };
  const group = parseDocument(json);
  expect([group, typeNameOf(group)]).toEqual([{ id: at('lounge'), inbox: at('inbox') }, 'Group']);
  expect(jsonOf(group)).toBe(json);
});

test('an actor with two types can be read as either', () => {
  const both = parseDocument({ type: ['Repository', 'TicketTracker'], tickets: at('tickets') });
  expect([both, hasType(both, ['TicketTracker']), hasType(both, ['Team']), asType(both, 'TicketTracker')]).toEqual([
    { type: 'Repository' },
    true,
    false,
    { type: 'TicketTracker', tickets: at('tickets') },
  ]);
});

test('a collection may be an id, a stub, a plain list, or have its first page embedded', () => {
  const repliesIn = (replies) => parseDocument({ type: 'Ticket', replies }).replies;
  expect([repliesIn([at('replies')]), repliesIn({ id: at('replies'), totalItems: 2 })]).toEqual([
    at('replies'),
    at('replies'),
  ]);
  expect(itemsOf(repliesIn([at('a'), null, at('b')]))).toEqual([at('a'), at('b')]);
  const first = nextPageOf(repliesIn({ id: at('replies'), first: { items: at('a'), next: at('replies?page=2') } }));
  expect([itemsOf(first), nextPageOf(first)]).toEqual([[at('a')], at('replies?page=2')]);
});

test('deep nesting and long pages are not walked', () => {
  let chain: unknown = { id: at('0'), type: 'Undo' };
  for (let depth = 1; depth <= 100_000; depth++) chain = { id: at(String(depth)), type: 'Undo', object: chain };
  expect(parseDocument(chain).object).toEqual({ id: at('99999'), type: 'Undo', object: at('99998') });
  const item = { type: 'Note', unknown: 1 };
  expect(itemsOf(parseDocument({ type: 'OrderedCollectionPage', orderedItems: [item] }))[0]).toBe(item);
});

test('no value of any property makes parsing fail', () => {
  const types = [...FORGEFED_TYPES.union(ACTIVITY_TYPES), 'Note', 'Person', 'OrderedCollection', 'Tombstone', 'Other'];
  const json = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 2 },
      fc.jsonValue({ maxDepth: 1 }),
      tie('document'),
      fc.array(tie('document'), { maxLength: 2 }),
    ),
    document: fc.record({ type: fc.constantFrom(...types), object: tie('value'), attachment: tie('value') }),
  }));
  fc.assert(
    fc.property(fc.constantFrom(...types), json.value, (type, value) => {
      const names =
        'id name source url object target origin attachment replies first items sshKey number published mrDiff';
      const document = { ...Object.fromEntries(names.split(' ').map((name) => [name, value])), type };
      expect(typeNameOf(parseDocument(document))).toBe(type);
    }),
    { seed: 17, numRuns: 300 },
  );
});
