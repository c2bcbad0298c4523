import fs from 'node:fs';
import { grantFor } from '../../support/access.js';
import { branchOf, formatPatches, openMergeRequest, patchSet, startProject } from '../../support/forge.js';
import { WorkTree } from '../../support/git.js';
import { startGitServer } from '../../support/git-server.js';
import { read } from '../../support/http.js';
import { Instance } from '../../support/instance.js';
import { Peer, type RemoteActor } from '../../support/peer.js';
import type { Person } from '../../support/person.js';
import { atEnd, scratchFolder } from '../../support/scratch.js';
import { addSshKey } from '../../support/ssh.js';
import { startDarcs } from '../darcs.js';
import { FORGE_PAGE, OldDesk, quiet, type Release } from '../release.js';

export const offerIssue = (actor: RemoteActor, tracker, summary: string) =>
  actor.compose({
    type: 'Offer',
    to: [tracker.id],
    target: tracker.id,
    object: { type: 'Ticket', attributedTo: actor.id, summary },
  });

/** A repository on another git server, with the release's hook in it. */
async function hookUp(release: Release, { webhook }) {
  const [bare, tree] = [`${scratchFolder()}/plain.git`, await WorkTree.init()];
  await tree.git('init', '--bare', bare);
  await tree.git('remote', 'add', 'origin', bare);
  await new OldDesk(release).bellows('hook', 'install', bare, '--url', webhook.url, '--secret', webhook.secret);
  const spooled = () => fs.globSync(`${bare}/bellows/spool/*`);
  // If the test fails, the reporter that the hook started must still find nothing left to do, and end.
  atEnd(() => spooled().forEach((file) => fs.rmSync(file, { force: true })));
  return { tree, spooled };
}

/** Content that only `peer` will have, once it is asked to serve it. */
async function sealElsewhere(release: Release, instance: Instance, peer: Peer) {
  const { host, origin } = await instance.admin('/tenants', { host: `127.0.0.1:${instance.env.PORT}` });
  const desk = OldDesk.signedIn(release, await instance.addPerson('sealer', { host }));
  const content = 'It outlives its server.';
  const magnet = await desk.does(['bellows', 'cas', 'put', '-'], content);
  const path = `/read-only-cas?${new URLSearchParams({ xt: new URL(magnet).searchParams.get('xt')! })}`;
  const chunk = Buffer.from(await (await fetch(origin + path)).arrayBuffer());
  return { content, magnet, serve: () => peer.documents.set(path, (response) => response.end(chunk)) };
}

/** Open merge requests, and a mirror of the repository elsewhere that one of them comes from. */
async function propose(person: Person, { patches, tree, first }, peer: Peer, forge) {
  const upstream = peer.addActor('upstream', { type: 'Repository', cloneUri: forge.serve(tree) });
  await tree.commit('Mend', { 'mended.txt': 'Mended\n' });
  const object = patchSet(await formatPatches(tree, first));
  const [toMerge, toRevise, toDelete, toRefresh, mirror] = await Promise.all([
    ...[{ object }, { object }, { object }, { origin: branchOf(upstream, 'main') }].map((attachment) =>
      openMergeRequest(person, patches, attachment),
    ),
    person.createRepository('mirror', { mirrors: upstream.id }),
  ]);
  return { upstream, toMerge, toRevise, toDelete, toRefresh, mirror };
}

/** What the waiting work is about. All of it is finished when this returns. */
export async function setScene(release: Release, instance: Instance) {
  const { host } = instance;
  const [peer, receiver, forge] = await Promise.all([Peer.start(), Peer.start(), startGitServer()]);
  const [follower, reporter, refuser] = ['follower', 'reporter', 'refuser'].map((name) => peer.addActor(name));
  const leavingHost = await instance.addTenant('leaving');
  await instance.configure({ pseudonyms: true });
  const [owner, author, rotator, neighbour, leaver, sealed] = await Promise.all([
    instance.addPerson('owner'),
    instance.addPerson('author'),
    instance.addPerson('rotator'),
    instance.addPerson('neighbour'),
    instance.addPerson('leaver', { host: leavingHost }),
    sealElsewhere(release, instance, peer),
  ]);
  const attach = (fields: object) => instance.admin(`/tenants/${host}/repositories`, { owner: 'owner', ...fields });
  const forgeTree = await WorkTree.init();
  const [widget, pushed, doomed, darcs, attached, plain] = await Promise.all([
    startProject(owner),
    startProject(owner, { name: 'pushed' }),
    startProject(owner, { name: 'doomed' }),
    startDarcs(owner, await addSshKey(owner)),
    attach({ forge: 'github', url: FORGE_PAGE, cloneUri: forge.serve(forgeTree) }),
    attach({ forge: 'git', name: 'plain' }),
  ]);
  const proposals = await propose(neighbour, widget, peer, forge);
  const hook = await hookUp(release, plain);
  await quiet(instance);

  const senders = [author, rotator, leaver, pushed.repository, attached, plain];
  const keys = {};
  for (const { id } of [...senders, widget.issues]) keys[id] = (await read(id)).publicKey;
  for (const sender of senders) await follower.follow(await read(sender));
  const webhook = await instance.admin(`/tenants/${host}/webhooks`, { url: receiver.origin, events: 'ticket.opened' });
  const applied = await reporter.deliver(widget.issues, offerIssue(reporter, widget.issues, 'Applied'));
  await reporter.answerTo(applied);

  peer.answer = () => 422;
  const deadLetters = [await owner.note('Old', { to: refuser.id }), await owner.note('New', { to: refuser.id })];
  await instance.outcome(deadLetters[1], 'dead');
  const grant = await grantFor(owner, pushed.repository);
  await quiet(instance);
  const cast = { peer, receiver, follower, reporter, owner, author, rotator, neighbour, leaver, leavingHost };
  const code = { widget, pushed, doomed, darcs, attached, forge, forgeTree, plain, hook, ...proposals };
  return { instance, ...cast, ...code, sealed, webhook, applied, deadLetters, grant, keys };
}

export type Scene = Awaited<ReturnType<typeof setScene>>;
