import { rejection } from '../../e2e/support/access.js';
import {
  branchOf,
  formatPatches,
  newVersionOf,
  openMergeRequest,
  patchSet,
  startMergeRequest,
  startProject,
  tipOf,
} from '../../e2e/support/forge.js';
import { WorkTree } from '../../e2e/support/git.js';
import { idOf, items, read } from '../../e2e/support/http.js';
import type { Person } from '../../e2e/support/person.js';
import { Instance } from '../support/instance.js';

let bellows: Instance, owner: Person, visitor: Person;

beforeAll(async () => {
  bellows = await Instance.start({ BELLOWS_SWEEP_INTERVAL: '500ms' });
  const { host } = await bellows.admin('/tenants', { host: `127.0.0.1:${bellows.env.PORT}` });
  [owner, visitor] = await Promise.all([bellows.addPerson('owner'), bellows.addPerson('visitor', { host })]);
});

const apply = (object, properties = {}, person = owner) =>
  person.ask({ type: 'Apply', object: idOf(object), ...properties });

describe('merging', () => {
  test.each(['a branch', 'patches'])(
    'binary files, renames, CRLF and non-ASCII paths survive, from %s',
    async (way) => {
      const long = Array.from({ length: 40 }, (_, n) => `Line ${n}\n`).join('');
      const { repository, tree } = await startProject(owner, {}, { 'old name.txt': long, 'dos.txt': 'One\r\nTwo\r\n' });
      const theirs = await WorkTree.clone(owner.remote(repository));
      theirs.env = {
        GIT_AUTHOR_NAME: 'Zoë Ångström',
        GIT_AUTHOR_EMAIL: 'zoe@example.org',
        GIT_AUTHOR_DATE: '2020-02-02T02:02:02+01:00',
      };
      const files = {
        'logo.bin': Buffer.from([0, 255, 13, 10, 26, 0, 200]),
        'dos.txt': 'One\r\n2\r\n',
        'документы/naïve "-rf".md': '日本語\n',
      };
      await theirs.git('mv', 'old name.txt', '--', '-new name.txt');
      await theirs.commit('Rename');
      await theirs.commit('[i18n] Añadir $(files)\n\nWith a body.', files);
      await theirs.git('push', 'origin', 'HEAD:refs/heads/-größe');
      await tree.commit('Meanwhile', { 'other.txt': 'Other\n' });
      await tree.git('push', 'origin', 'main');

      const source =
        way === 'patches'
          ? { object: patchSet(await formatPatches(theirs, 'origin/main')) }
          : { origin: branchOf(repository, '-größe') };
      const ticket = await openMergeRequest(visitor, repository, source);
      const served = await Promise.all((await read(ticket.attachment.object)).orderedItems.map((id) => read(id)));
      expect(served).toMatchObject([
        { type: 'Patch', summary: '[i18n] Añadir $(files)', content: expect.stringContaining('GIT binary patch') },
        { summary: 'Rename' },
      ]);
      expect(await apply(ticket)).toMatchObject({ type: 'Accept' });

      const clone = await WorkTree.clone(repository.cloneUri[0]);
      for (const [name, content] of Object.entries({ ...files, '-new name.txt': long, 'other.txt': 'Other\n' }))
        expect([name, clone.read(name)]).toEqual([name, Buffer.from(content)]);
      expect(await clone.git('log', '--format=%an <%ae> %aI %B', '--', 'logo.bin')).toBe(
        'Zoë Ångström <zoe@example.org> 2020-02-02T02:02:02+01:00 [i18n] Añadir $(files)\n\nWith a body.',
      );
      expect(await clone.git('ls-files', 'old name.txt')).toBe('');
    },
  );

  test('a conflict names its files, and leaves the branch and the ticket as they were', async () => {
    const { tree, ticket, push } = await startMergeRequest(owner, visitor, {
      'a.txt': 'Theirs\n',
      'ü.txt': 'Theirs\n',
      'fine.txt': 'Fine\n',
    });
    const tip = await push({ 'a.txt': 'Ours\n', 'ü.txt': 'Ours\n' });
    expect(await apply(ticket)).toMatchObject(rejection(/conflicts with the target branch in: a\.txt, ü\.txt\.$/));
    expect([await tipOf(tree), (await read(ticket)).isResolved]).toEqual([tip, false]);
  });

  test('a stale patch set, a moved target, another target and a lack of rights are each told apart', async () => {
    const { repository, tree, ticket, push, first } = await startMergeRequest(owner, visitor);
    await push({ 'b.txt': 'More\n' }, 'topic');
    const revised = await newVersionOf(ticket);
    expect([await read(ticket.attachment.object), await read(revised.attachment.object)]).toMatchObject([
      { currentVersion: revised.attachment.object, totalItems: 1 },
      { previousVersions: [ticket.attachment.object], totalItems: 2, target: { hash: first } },
    ]);
    const tip = await push({ 'c.txt': 'Ours\n' });
    expect([
      await apply(ticket.attachment.object),
      await apply(ticket, { target: { ...branchOf(repository, 'main'), hash: first } }),
      await apply(ticket, { target: branchOf(repository, 'topic') }),
      await apply(ticket, {}, visitor),
    ]).toMatchObject([
      rejection(/stale/),
      rejection(/has moved: it is at/),
      rejection(/must be that of the merge request/),
      rejection(/write/),
    ]);
    expect(await tipOf(tree)).toBe(tip);

    await tree.git('checkout', '--orphan', 'rewritten');
    const rewritten = await tree.commit('Without the secret');
    await tree.git('push', '--force', 'origin', 'HEAD:main');
    expect([await apply(ticket), await tipOf(tree)]).toMatchObject([
      rejection(/has moved: it no longer has the commit/),
      rewritten,
    ]);
  });

  test('Apply twice merges once, and what is merged cannot be reopened', async () => {
    const { repository, patches, tree, ticket, push, head } = await startMergeRequest(owner, visitor);
    const tip = await push({ 'b.txt': 'Ours\n' });
    const answers = await Promise.all([apply(ticket), apply(ticket)]);
    expect(answers.map(({ type }) => type).sort()).toEqual(['Accept', 'Reject']);
    await tree.git('pull', '--ff-only', 'origin', 'main');
    expect(await tree.git('log', '--merges', '--format=%P %s')).toBe(`${tip} ${head} Merge #1: Mend it`);
    expect(await owner.ask({ type: 'Undo', object: { type: 'Resolve', object: ticket.id } })).toMatchObject(
      rejection(/merged/),
    );
    await bellows.idle();
    const merged = await tipOf(tree);
    expect((await items(repository.outbox)).filter(({ hashAfter }) => hashAfter === merged)).toHaveLength(1);
    expect(await items(`${patches.tickets}?state=merged`)).toMatchObject([{ id: ticket.id, mergedHash: merged }]);
  });
});
