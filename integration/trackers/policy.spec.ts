import { rejection } from '../../e2e/support/access.js';
import { comment, openIssue } from '../../e2e/support/forge.js';
import { items, read } from '../../e2e/support/http.js';
import { Peer } from '../../e2e/support/peer.js';
import type { Person } from '../../e2e/support/person.js';
import { Instance } from '../support/instance.js';

let bellows: Instance, peer: Peer, owner: Person;

beforeAll(async () => {
  [bellows, peer] = await Promise.all([Instance.start(), Peer.start()]);
  owner = await bellows.addPerson('owner');
});

/** A ticket with a comment from another server. */
async function commentedTicket() {
  const [repository, remote] = [await owner.createRepository(), peer.addActor()];
  const [tracker, issue] = [await read(repository.ticketsTrackedBy), await openIssue(owner, repository)];
  const ask = async (properties: object) =>
    remote.answerTo(await remote.send(tracker, { to: tracker.id, ...properties }));
  const note = {
    id: `${peer.origin}/notes/${crypto.randomUUID()}`,
    type: 'Note',
    inReplyTo: issue.id,
    content: 'First',
  };
  await ask({ type: 'Create', object: note });
  return { repository, tracker, issue, remote, note, ask };
}

test('an archived tracker refuses an edit of a comment as it does a new one, and can still be followed and deleted from', async () => {
  const { repository, issue, note, ask } = await commentedTicket();
  await owner.request({ type: 'Edit', object: { id: repository.id, isArchived: true } });

  for (const type of ['Update', 'Edit'])
    expect(await ask({ type, object: { ...note, content: 'Second' } })).toMatchObject(rejection(/archived/));
  await expect(comment(owner, issue, 'Late')).rejects.toThrow(/archived/);
  expect(await items(issue.replies)).toMatchObject([{ content: 'First' }]);

  for (const type of ['Follow', 'Like']) expect((await ask({ type, object: issue.id })).type).toBe('Accept');
  expect((await ask({ type: 'Delete', object: note.id })).type).toBe('Accept');
  expect(await items(issue.replies)).toMatchObject([{ type: 'Tombstone' }]);
});

test('so does a deleted ticket', async () => {
  const { issue, note, ask } = await commentedTicket();
  await owner.request({ type: 'Delete', object: issue.id });
  expect(await ask({ type: 'Update', object: { ...note, content: 'Second' } })).toMatchObject(rejection(/deleted/));
});

test('the Delete of a magnet URI means the same to a tracker as to a person', async () => {
  const { tracker, remote } = await commentedTicket();
  const fates = [];
  for (const recipient of [tracker, await read(owner.id)])
    fates.push(
      await bellows.fate(
        await remote.send(recipient, { type: 'Delete', to: recipient.id, object: 'magnet:?xt=urn:nothing' }),
      ),
    );
  expect(fates).toEqual([expect.stringMatching(/magnet|"xt"/), fates[0]]);
});
