import { formatPatches, mergeRequest, openIssue, patchSet } from '../../support/forge.js';
import { expectStatus, PUBLIC } from '../../support/http.js';
import { newRsaKeys, RemoteActor } from '../../support/peer.js';
import { until } from '../../support/scratch.js';
import { pushDarcs } from '../darcs.js';
import { administer, reportRelease } from '../release.js';
import { ReleasedDatabase } from '../released-schema.js';
import { offerIssue, type Scene } from './scene.js';

const publish = (person, text: string) => person.note(text, { to: PUBLIC });

/** With all services running: what has been tried, and waits to be tried again. */
async function leaveRetries({ instance, peer, receiver, reporter, author, sealed }: Scene) {
  peer.answer = receiver.answer = () => 503;
  const { object: note } = await publish(author, 'Tried 1');
  await publish(author, 'Tried 2');
  await until('an attempt', () => peer.attempts.some(({ activity }) => activity.object?.id === note.id));

  const attachment = { type: 'Document', url: sealed.magnet };
  const mention = await reporter.deliver(author, reporter.composeNote(author, 'Keep this', { attachment }));
  await instance.outcome(mention, 'postponed');

  const like = reporter.compose({ type: 'Like', to: [author.id], object: note.id });
  const earlyUndo = await reporter.send(author, { type: 'Undo', object: like.id });
  await instance.outcome(earlyUndo, 'waiting');
  return { note, mention, like, earlyUndo };
}

/** The hook service dies after git has taken the pushes, and before they are announced. */
function leavePushes({ instance, darcs, pushed: { repository, tree } }: Scene, database: ReleasedDatabase) {
  return database.withRepositoriesLocked([repository, darcs?.repository].filter(Boolean), async () => {
    const hashes = [];
    for (const message of ['One', 'Two', 'Three']) {
      hashes.push(await tree.commit(message));
      await tree.git('push', 'origin', 'main');
    }
    await tree.git('tag', '-a', 'v1', '-m', 'The *first*');
    await tree.git('push', 'origin', 'v1');
    if (darcs) for (const name of ['Second', 'Third']) await pushDarcs(darcs.desk, name);
    await instance.stop('SIGKILL', 'git-hook-service');
    return hashes;
  });
}

/** Without a hook service: git work that has been agreed to. */
async function leaveJobs(scene: Scene) {
  const { instance, owner, neighbour, widget, doomed, upstream, mirror, toMerge, toRevise, toDelete } = scene;
  const { ref: deletedRef } = await owner.read(toDelete.attachment.object);
  await widget.tree.commit('Mend more', { 'more.txt': 'More\n' });
  const patches = patchSet(await formatPatches(widget.tree, widget.first));
  const requests = {
    merge: await owner.post({ type: 'Apply', object: toMerge.attachment.object }),
    open: await neighbour.post(mergeRequest(widget.patches, { object: patches })),
    revise: await neighbour.post({ type: 'Add', target: toRevise.id, object: patches }),
    fork: await neighbour.post({
      type: 'Create',
      object: { type: 'Repository', name: 'fork', origin: widget.repository.id },
    }),
  };
  const hints = await Promise.all([mirror, widget.patches].map((each) => upstream.send(each, { type: 'Push' })));
  for (const { id } of [toDelete, doomed.repository]) await owner.request({ type: 'Delete', object: id });
  for (const activity of [...Object.values(requests), ...hints]) await instance.outcome(activity, 'applied');
  return { requests, deletedRef };
}

/** Without a hook service: a forge's webhooks, and a push that only a comparison of its refs will find. */
async function leaveForgeNews({ instance, attached, forge, forgeTree }: Scene) {
  for (const tag of ['v1', 'v2']) await reportRelease(attached.webhook, tag);
  const hash = await forgeTree.commit('Unreported');
  await administer(instance, 'PATCH', `/tenants/${instance.host}/repositories/${attached.id.split('/').at(-1)}`, {
    json: { cloneUri: forge.serve(forgeTree) },
  });
  return hash;
}

/** The inbox worker dies after it has opened the issues, and before the feeds tell of them. */
function leaveChanges({ instance, neighbour, widget }: Scene, database: ReleasedDatabase) {
  return database.withFeedsLocked(async () => {
    for (const summary of ['Untold 1', 'Untold 2']) await openIssue(neighbour, widget.issues, summary);
    await instance.stop('SIGKILL', 'inbox-worker');
  });
}

/** Without an inbox worker: what has reached an inbox. Then, without a delivery worker: what has only been posted. */
async function leavePosts({ instance, author, rotator, neighbour, widget }: Scene) {
  const offer = (summary: string) =>
    neighbour.post({ type: 'Offer', target: widget.issues.id, object: { type: 'Ticket', summary } });
  const offers = [await offer('In the inbox 1'), await offer('In the inbox 2')];
  await instance.outcome(offers[1], 'pending');

  await instance.stop('SIGTERM', 'delivery-worker');
  offers.push(await offer('In the outbox 1'), await offer('In the outbox 2'));
  for (const text of ['Posted 1', 'Posted 2']) await publish(author, text);
  await instance.rotateKeys(rotator);
  await publish(rotator, 'With the new key');
  return offers;
}

/** With only a gateway: what has been acknowledged, and not yet verified. */
async function leaveMessages({ reporter, author, widget, applied }: Scene, like) {
  const messages = ['Unverified 1', 'Unverified 2'].map((summary) => offerIssue(reporter, widget.issues, summary));
  const forged = offerIssue(reporter, widget.issues, 'Forged');
  const forger = Object.assign(Object.create(reporter) as RemoteActor, { keys: newRsaKeys() });
  for (const message of [applied, ...messages, messages[0]]) await reporter.deliver(widget.issues, message);
  await forger.deliver(widget.issues, forged);
  await reporter.deliver(author, like);
  return { messages, forged };
}

/** What comes due by itself: a pseudonym's end, a tenant's removal, a Grant's renewal, and pruning. */
async function leaveUpkeep({ instance, owner, leavingHost, grant, deadLetters }: Scene, database: ReleasedDatabase) {
  const { json: pseudonym } = await expectStatus(201, `${instance.origin}/pseudonyms`, {
    token: owner.token,
    json: { lifetime: '1s' },
  });
  await administer(instance, 'DELETE', `/tenants/${leavingHost}`);
  await database.letTimePass({ grant, deadLetter: deadLetters[0] });
  await until('the pseudonym to be due', () => Date.now() > Date.parse(pseudonym.endTime));
  return pseudonym;
}

/** With no server: pushes that the hook on another git server has yet to report. */
async function leaveReports({ hook: { tree } }: Scene) {
  const hashes = [];
  for (const message of ['One', 'Two']) {
    hashes.push(await tree.commit(message));
    await tree.git('push', 'origin', 'main');
  }
  return hashes;
}

/** Stops the release's services one by one, and leaves work for each. */
export async function leaveBacklog(scene: Scene, database: ReleasedDatabase) {
  const retries = await leaveRetries(scene);
  const pushes = await leavePushes(scene, database);
  const jobs = await leaveJobs(scene);
  const unreported = await leaveForgeNews(scene);
  await leaveChanges(scene, database);
  const offers = await leavePosts(scene);
  const messages = await leaveMessages(scene, retries.like);
  const pseudonym = await leaveUpkeep(scene, database);
  await scene.instance.stop('SIGTERM', 'api-gateway');
  return {
    ...retries,
    ...messages,
    ...jobs,
    pushes,
    unreported,
    offers,
    pseudonym,
    reports: await leaveReports(scene),
  };
}

export type Backlog = Awaited<ReturnType<typeof leaveBacklog>>;
