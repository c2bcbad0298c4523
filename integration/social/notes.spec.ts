import { items, PUBLIC, read, statusOf } from '../../e2e/support/http.js';
import { Peer } from '../../e2e/support/peer.js';
import type { Person } from '../../e2e/support/person.js';
import { until } from '../../e2e/support/scratch.js';
import { Instance } from '../support/instance.js';

let home: Instance, away: Instance, peer: Peer, secondTenant: string;
let count = 0;
const name = () => `person${count++}`;

beforeAll(async () => {
  [home, away, peer] = await Promise.all([Instance.start(), Instance.start(), Peer.start()]);
  secondTenant = (await home.admin('/tenants', { host: `second.${home.host}` })).host;
});

const totalOf = async (collection, token?) => (await read(collection, token)).totalItems;

describe.each([
  ['in one tenant', () => home.addPerson(name())],
  ['on another tenant', () => home.addPerson(name(), { host: secondTenant })],
  ['on another server', () => away.addPerson(name())],
])('with a reader %s', (_where, addReader) => {
  let author: Person, reader: Person;
  beforeEach(async () => {
    [author, reader] = await Promise.all([home.addPerson(name()), addReader()]);
  });

  test('a Note addressed to them lands in their inbox, and its edits and deletion follow', async () => {
    const create = await author.note('First draft', { to: reader.id, summary: 'Warning' });
    expect(await reader.gets(create)).toMatchObject({
      type: 'Create',
      actor: author.id,
      object: { content: 'First draft', attributedTo: author.id },
    });

    const { id } = create.object;
    const update = await author.post({ type: 'Update', object: { id, content: 'Final', summary: null, to: [PUBLIC] } });
    const { object } = await reader.gets(update);
    expect(object).toMatchObject({ id, type: 'Note', content: 'Final', to: [reader.id], updated: expect.any(String) });
    expect(object).not.toHaveProperty('summary');
    expect((await reader.gets(create)).object.content).toBe('Final');
    expect(await statusOf(id)).toBe(404);

    await reader.gets(await author.post({ type: 'Delete', object: id }));
    expect(JSON.stringify([await reader.received(), await items(author.document.outbox, author.token)])).not.toMatch(
      /Final|First draft/,
    );
    expect([await statusOf(id, author.token), await statusOf(id)]).toEqual([410, 404]);
  });

  test('following brings Notes until it is undone', async () => {
    const { object: follow } = await reader.follow(author);
    expect([await items(author.document.followers), await items(reader.document.following)]).toEqual([
      [reader.id],
      [author.id],
    ]);
    await reader.gets(await author.note('For followers'));
    await reader.gets(await author.note('For all', { to: 'as:Public' }));

    await reader.request({ type: 'Undo', object: follow });
    expect([await totalOf(author.document.followers), await totalOf(reader.document.following)]).toEqual([0, 0]);
    const missed = await author.note('Too late');
    await reader.gets(await author.note('Direct', { to: reader.id }));
    expect((await reader.received()).map(({ id }) => id)).not.toContain(missed.id);
  });

  test('a person who approves followers accepts one, and later rejects them', async () => {
    await author.post({ type: 'Update', object: { id: author.id, name: 'Choosy', manuallyApprovesFollowers: true } });
    expect(await read(author.id)).toMatchObject({ name: 'Choosy', manuallyApprovesFollowers: true });
    const follow = await reader.post({ type: 'Follow', object: author.id });
    await author.gets(follow);
    expect(await totalOf(author.document.followers)).toBe(0);

    await reader.gets(await author.post({ type: 'Accept', object: follow.id }));
    expect([await totalOf(author.document.followers), await totalOf(reader.document.following)]).toEqual([1, 1]);
    await reader.gets(await author.post({ type: 'Reject', object: follow.id }));
    expect([await totalOf(author.document.followers), await totalOf(reader.document.following)]).toEqual([0, 0]);
  });

  test.each([
    ['Like', 'likes'],
    ['Announce', 'shares'],
  ])('a %s counts once in %s, until it is undone', async (type, collection) => {
    const { object: note } = await author.note('Nice', { to: PUBLIC });
    const reaction = await reader.post({ type, object: note.id });
    await author.gets(await reader.post({ type, object: note.id }));
    expect(await items(note[collection])).toEqual([reaction.id]);
    await author.gets(await reader.post({ type: 'Undo', object: reaction.id }));
    expect(await totalOf(note[collection])).toBe(0);
  });

  test('a Like stars a repository', async () => {
    const repository = await author.createRepository();
    const { object: like } = await reader.request({ type: 'Like', object: repository.id });
    expect(await items(repository.likes)).toEqual([like]);
    await reader.request({ type: 'Undo', object: { type: 'Like', object: repository.id } });
    expect(await totalOf(repository.likes)).toBe(0);
  });

  test('a blind recipient gets the Note and its deletion, and nobody learns of them', async () => {
    const shown = await until('an exchange in which no random id or proof happens to spell "bcc"', async () => {
      const [sender, visible] = [await home.addPerson(name()), peer.addActor()];
      const create = await sender.post({
        type: 'Create',
        to: visible.id,
        object: { type: 'Note', content: 'Psst', bcc: [reader.id] },
      });
      await reader.gets(create);
      await reader.gets(await sender.post({ type: 'Delete', object: create.object.id }));
      await visible.receives('the Delete', ({ type }) => type === 'Delete');
      const text = JSON.stringify([visible.received(), create]);
      return !text.match(/[\w-]{32,}/g).some((random) => random.includes('bcc')) && text;
    });
    expect(shown).not.toMatch(new RegExp(`bcc|${reader.id}`));
  });
});
