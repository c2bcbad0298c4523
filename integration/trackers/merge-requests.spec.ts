import { invite, rejection } from '../../e2e/support/access.js';
import {
  branchOf,
  eventually,
  formatPatches,
  linkTracker,
  mergeRequest,
  newVersionOf,
  openMergeRequest,
  patchSet,
  startMergeRequest,
  startProject,
  tipOf,
} from '../../e2e/support/forge.js';
import { WorkTree } from '../../e2e/support/git.js';
import { idOf, items, read, request, statusOf } from '../../e2e/support/http.js';
import type { Person } from '../../e2e/support/person.js';
import { Instance } from '../support/instance.js';

let bellows: Instance, owner: Person, visitor: Person, reviewer: Person;

beforeAll(async () => {
  bellows = await Instance.start({ BELLOWS_SWEEP_INTERVAL: '500ms' });
  const { host } = await bellows.admin('/tenants', { host: `127.0.0.1:${bellows.env.PORT}` });
  [owner, visitor, reviewer] = await Promise.all([
    bellows.addPerson('owner'),
    bellows.addPerson('visitor', { host }),
    bellows.addPerson('reviewer', { host }),
  ]);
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

describe('versions', () => {
  test('patches work as people save them, an Add makes a new version, and deleting drops the refs', async () => {
    const { repository, tree, first } = await startProject(owner);
    await tree.commit('Second', { 'README.md': 'Hello there\n' });
    const mail = await formatPatches(tree, first);
    const ticket = await openMergeRequest(visitor, repository, {
      object: patchSet(`\uFEFF${mail.replaceAll('\n', '\r\n')}`),
    });
    const add = (person: Person, text: string) =>
      person.ask({ type: 'Add', target: ticket.id, object: patchSet(text) });
    const diffs = [(await request(ticket.attachment.mrDiff.href)).text];
    const { result } = await add(visitor, await tree.git('diff', first));
    diffs.push((await request((await read(ticket)).attachment.mrDiff.href)).text);
    expect(diffs).toEqual([0, 1].map(() => expect.stringMatching(/-Hello\n\+Hello there\n$/)));

    expect([
      await add(reviewer, mail),
      await add(visitor, mail.replace('-Hello', '-Goodbye').replace(/^index .*\n/m, '')),
      await add(visitor, 'Dear maintainer'),
    ]).toMatchObject([rejection(/write/), rejection(/Patch 1 does not apply.*README\.md/), rejection(/no diff/)]);
    expect(await add(visitor, mail.replaceAll('README.md', '../../escape'))).toMatchObject(rejection(/does not apply/));
    const { ref, hash } = await read(result);
    expect([(await read(ticket)).attachment.object, await tree.git('ls-remote', 'origin', ref)]).toEqual([
      result,
      `${hash}\t${ref}`,
    ]);
    await expect(tree.git('push', '--force', 'origin', `${first}:${ref}`)).rejects.toThrow(/hidden ref/);

    await owner.request({ type: 'Delete', object: ticket.id });
    await bellows.idle();
    expect([
      await tree.git('ls-remote', 'origin', 'refs/merge-requests/*'),
      await statusOf(result),
      await statusOf(`${result}/diff`),
    ]).toEqual(['', 410, 404]);
  });

  test('patches may be larger than other activities, up to their own limit', async () => {
    const { repository, tree, first } = await startProject(owner);
    await tree.commit('Large', { 'large.txt': 'A line of some length.\n'.repeat(80_000) });
    const mail = await formatPatches(tree, first);
    expect(
      (await read((await openMergeRequest(visitor, repository, { object: patchSet(mail) })).attachment.object))
        .totalItems,
    ).toBe(1);
    const refusal = await visitor.submit(mergeRequest(repository, { object: patchSet(mail.repeat(6)) }));
    expect([refusal.status, refusal.json.detail]).toEqual([413, expect.stringContaining('10485760')]);
  });

  test('a branch that cannot be had gets a Reject, unless patches came with it, and one that goes is shown', async () => {
    const { repository, tree, ticket, first } = await startMergeRequest(owner, visitor);
    const open = (attachment: object) => visitor.ask(mergeRequest(repository, attachment));
    const missing = branchOf(repository, 'missing');
    expect([
      await open({ origin: missing }),
      await open({ origin: branchOf(repository, 'main') }),
      await open({ origin: branchOf(repository, 'topic'), target: missing }),
      await open({ origin: branchOf(repository, 'topic:refs/heads/main') }),
      await open({ origin: branchOf(repository, '*') }),
    ]).toMatchObject(
      [
        /couldn&#39;t find remote ref/,
        /no commits that the target/,
        /does not exist/,
        /a branch such as/,
        /a branch such as/,
      ].map(rejection),
    );
    const both = await open({ origin: missing, object: patchSet(await formatPatches(tree, `${first}..topic`)) });
    expect((await read(both.result)).attachment.origin).toBeUndefined();

    await tree.git('push', 'origin', ':topic');
    expect(await eventually(ticket, undefined, ({ fetchFailure }) => fetchFailure)).toMatchObject({
      attachment: ticket.attachment,
    });
  });

  test("a private repository's code reaches no merge request of a mere reader, and its own are private", async () => {
    const [open, reader] = [await startProject(owner), await bellows.addPerson('reader')];
    const hidden = await owner.createRepository('hidden', { origin: open.repository.id, visibility: 'private' });
    await open.tree.commit('Secret', { 'secret.txt': 'Secret\n' });
    await open.tree.git('push', owner.remote(hidden), 'HEAD:refs/heads/fix');
    const leak = mergeRequest(open.repository, { origin: branchOf(hidden, 'fix') });
    expect(await reader.ask(leak)).toMatchObject(rejection(/no such repository, or you may not see it/));
    await invite(owner, hidden, reader, 'report');
    expect(await reader.ask(leak)).toMatchObject(rejection(/needs the role &quot;write/));

    const { id, attachment } = await openMergeRequest(reader, hidden, { origin: branchOf(hidden, 'fix') });
    const addresses = [
      id,
      attachment.object,
      attachment.mrDiff.href,
      (await read(attachment.object, reader.token)).orderedItems[0],
    ];
    expect(
      await Promise.all(addresses.flatMap((address) => [statusOf(address), statusOf(address, reader.token)])),
    ).toEqual(addresses.flatMap(() => [404, 200]));
  });

  test('a tracker that was made by itself merges only while it is linked', async () => {
    const { repository, tree, first } = await startProject(owner, { sendPatchesTo: false });
    const tracker = await owner.create({ type: 'PatchTracker', name: 'Patches' });
    await tree.commit('Second', { 'b.txt': 'B\n' });
    const attachment = { object: patchSet(await formatPatches(tree, first)) };
    expect(await visitor.ask(mergeRequest(tracker, attachment))).toMatchObject(rejection(/not linked/));
    await linkTracker(owner, repository, tracker, owner, 'write');
    const [merged, frozen] = [
      await openMergeRequest(visitor, repository, attachment),
      await openMergeRequest(visitor, repository, attachment),
    ];
    expect([merged.context, (await apply(merged)).type]).toEqual([tracker.id, 'Accept']);
    await owner.request({ type: 'Remove', object: tracker.id, origin: repository.collaborators });
    await eventually(tracker, undefined, ({ tracksPatchesFor }) => !tracksPatchesFor);
    expect([(await read(repository)).sendPatchesTo, await apply(frozen)]).toMatchObject([
      undefined,
      rejection(/not linked/),
    ]);
  });
});
