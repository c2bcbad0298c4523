import { invite, rejection } from '../../e2e/support/access.js';
import {
  branchOf,
  eventually,
  formatPatches,
  linkTracker,
  mergeRequest,
  openMergeRequest,
  patchSet,
  startMergeRequest,
  startProject,
} from '../../e2e/support/forge.js';
import { idOf, read, request, statusOf } from '../../e2e/support/http.js';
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
