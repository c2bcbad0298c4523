import { isActivityStreams, parseActivity, PUBLIC, withContext, withoutBlindRecipients } from './index.js';

const actor = 'https://a.example/alice';
const parse = (properties) => parseActivity({ type: 'Create', actor, ...properties });

test.each([PUBLIC, 'as:Public', 'Public', [{ id: 'as:Public' }]])('%j is Public', (cc) => {
  expect(parse({ cc }).value.audience).toEqual({ isPublic: true, open: [], blind: [] });
});

test('a property may be one value, an array, an object, a Link or null', () => {
  const { value } = parse({
    type: ['x:Custom', 'as:Create'],
    actor: [{ id: actor }],
    to: { id: 'a:1' },
    cc: [null, 'a:2', { href: 'a:3' }],
    audience: null,
    bcc: ['a:1', 'a:4'],
  });
  expect(value).toMatchObject({
    type: 'Create',
    actor,
    id: undefined,
    audience: { open: ['a:1', 'a:2', 'a:3'], blind: ['a:4'] },
  });
});

test.each([
  ['https://a.example/note', true],
  [undefined, true],
  ['https://a.example:8443/note', false],
  ['http://a.example/note', false],
  ['https://a.example@b.example/note', false],
])('an embedded object with the id %s is trusted: %s', (id, isTrusted) => {
  expect(parse({ object: { id, type: 'Note' } }).value.object !== undefined).toBe(isTrusted);
});

test.each([
  { type: null },
  { actor: 'acct:alice' },
  { actor: [actor, actor] },
  { id: 'https://b.example/1' },
  { id: 7 },
  { actor: `https://${'é.'.repeat(600)}example/alice` },
  { id: `${actor}/${'x'.repeat(2000)}` },
])('%j is refused', (properties) => {
  expect(parse(properties).ok).toBe(false);
});

test('blind recipients are removed at every depth', () => {
  expect(withoutBlindRecipients({ bcc: 'a:1', to: 'a:2', object: [{ bto: 'a:3', object: { bcc: [] } }] })).toEqual({
    to: 'a:2',
    object: [{ object: {} }],
  });
});

test('the ForgeFed context is named for a ForgeFed type at any depth, and never because the client named it', () => {
  const contexts = (document) =>
    [withContext({ '@context': ['https://forgefed.org/ns'], ...document })['@context']].flat();
  expect(contexts({ type: 'Offer', object: { type: 'Ticket' } })).toContain('https://forgefed.org/ns');
  expect(contexts({ type: 'Create', object: { type: 'Note' } })).toEqual(['https://www.w3.org/ns/activitystreams']);
});

test.each([
  ['application/activity+json', true],
  ['Application/Activity+JSON; charset=utf-8', true],
  ['application/ld+json;profile="https://other.example https://www.w3.org/ns/activitystreams"', true],
  ['application/ld+json', false],
  ['application/json', false],
  ['text/plain; x=application/activity+json', false],
  [undefined, false],
])('the media type %s is ActivityStreams: %s', (type, expected) => {
  expect(isActivityStreams(type)).toBe(expected);
});
