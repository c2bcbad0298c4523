import { randomBytes } from 'node:crypto';
import { expectStatus, PUBLIC, read } from '../../support/http.js';
import { Instance } from '../../support/instance.js';
import { Peer } from '../../support/peer.js';
import { until } from '../../support/scratch.js';
import { administer, OldDesk, type Release } from '../release.js';
import type { Accounts } from './accounts.js';
import type { Repositories } from './repositories.js';
import { MARKDOWN } from './trackers.js';

const HTML = '<p>A <b>bold</b> <a href="https://example.org/?a=1&amp;b=2">link</a> &amp; größe</p>';
const SCRIPTED = '<p onclick="steal()">Harmless</p><script>steal()</script>';

/** Notes, follows and reactions, from this server and from another. */
export async function fillSocial(instance: Instance, accounts: Accounts, { widget, secret }: Repositories) {
  const { owner, member, stranger, visitor } = accounts;
  const peer = await Peer.start();
  const [remote, applicant] = [peer.addActor('remote'), peer.addActor('applicant')];
  for (const actor of [owner, widget.repository, await read(widget.repository.streams[0])]) await remote.follow(actor);
  for (const actor of [owner, widget.repository]) await visitor.follow(actor);
  const follow = await owner.post({ type: 'Follow', object: remote.id });
  await remote.receives('the Follow', ({ id }) => id === follow.id);
  await remote.send(owner, { type: 'Accept', object: follow.id });

  const profile = { id: member.id, name: 'Mem & Ber', summary: HTML, manuallyApprovesFollowers: true };
  await member.post({ type: 'Update', object: profile });
  const openFollow = await applicant.send(member, { type: 'Follow', object: member.id });

  const note = async (properties) => (await owner.post({ type: 'Note', to: PUBLIC, ...properties })).object;
  const notes = {
    markdown: await note({ source: { content: MARKDOWN, mediaType: 'text/markdown' } }),
    html: await note({ content: HTML, summary: 'A <em>warning</em>', unknown: { kept: [1, null] } }),
    scripted: await note({ content: SCRIPTED }),
    article: await note({ type: 'Article', name: 'A <title>', contentMap: { de: HTML } }),
    direct: await note({ content: 'For you alone', to: member.id, bcc: remote.id }),
    forFollowers: await note({ content: 'For followers', to: owner.document.followers }),
    deleted: await note({ content: 'Regretted' }),
  };
  await owner.post({ type: 'Update', object: { id: notes.html.id, summary: 'A <em>second</em> warning' } });
  await owner.post({ type: 'Delete', object: notes.deleted.id });
  await visitor.post({ type: 'Announce', object: notes.html.id });
  await stranger.post({ type: 'Like', object: widget.repository.id });
  const like = await remote.send(owner, { type: 'Like', object: notes.html.id });
  const received = await remote.deliver(owner, remote.composeNote(owner, `${HTML}${SCRIPTED}\0`));

  const offer = await remote.send(widget.issues, {
    type: 'Offer',
    target: widget.issues.id,
    object: { type: 'Ticket', attributedTo: remote.id, summary: 'From afar', content: HTML + SCRIPTED },
  });
  const { result: ticket } = await remote.answerTo(offer);
  await remote.deliver(
    widget.issues,
    remote.composeNote(widget.issues, SCRIPTED, { context: ticket, inReplyTo: ticket }),
  );
  const { object: invite } = await owner.request({
    type: 'Invite',
    object: remote.id,
    target: secret.repository.collaborators,
    instrument: 'report',
  });
  await remote.send(secret.repository, { type: 'Accept', object: invite });
  const grant = await remote.receives('its Grant', ({ type }) => type === 'Grant');

  await instance.rotateKeys(owner);
  await instance.rotateKeys(stranger, { withdraw: true });
  return { peer, remote, applicant, openFollow, notes, like, received, grant };
}

/** Blocks, reports, a pause, a dead letter, event webhooks and a deleted person. */
export async function fillOperations(instance: Instance, { owner, member, other, suspended }: Accounts) {
  const [peer, blockedPeer, receiver] = await Promise.all([Peer.start(), Peer.start(), Peer.start()]);
  const [rude, refuser, blocked] = [peer.addActor('rude'), peer.addActor('refuser'), blockedPeer.addActor()];
  const webhook = await instance.admin(`/tenants/${instance.host}/webhooks`, { url: `${receiver.origin}/events` });
  await administer(instance, 'POST', '/blocks', {
    json: { target: new URL(blockedPeer.origin).host, comment: 'Spam' },
  });
  await administer(instance, 'POST', `/tenants/${other.host}/blocks/import`, { body: 'one.example\ntwo.example\n' });
  await administer(instance, 'POST', `/tenants/${suspended}/allows`, {
    json: { target: 'friend.example' },
  });
  await instance.admin('/peers/pause', { origin: 'https://paused.example' }, 200);
  await member.post({ type: 'Block', object: rude.id });
  await member.post({ type: 'Flag', object: rude.id, content: 'Rude' });
  const report = await until('the report', async () => (await instance.admin('/reports')).items[0]);
  await administer(instance, 'POST', `/reports/${report.id}/resolve`);
  await rude.deliver(owner, rude.compose({ type: 'Flag', object: [member.id], content: 'No, <you>' }));

  peer.answer = () => 422;
  const deadLetter = await owner.note('Refused', { to: refuser.id });
  await instance.outcome(deadLetter, 'dead');
  peer.answer = () => 202;

  const leaver = await instance.addPerson('leaver');
  await owner.gets(await leaver.note('Goodbye', { to: owner.id }));
  await administer(instance, 'DELETE', `/tenants/${instance.host}/people/leaver`);
  return { receiver, webhook, rude, refuser, blocked, deadLetter, leaver };
}

/** Sealed with the release's own command. */
export async function fillSealed(release: Release, instance: Instance, accounts: Accounts, { widget }: Repositories) {
  const desk = OldDesk.signedIn(release, accounts.member);
  const content = randomBytes(50_000).toString('hex');
  const file = desk.file('proof.txt', content);
  const [message, ticket, magnet] = await Promise.all([
    desk.json('seal', accounts.owner.id, '--throwaway', '-m', 'For your eyes', '-f', file),
    desk.json('seal', widget.repository.id, '--ticket', '-m', 'A heap overflow'),
    desk.bellows('cas', 'put', file),
  ]);
  const { text: banned } = await expectStatus(201, `${instance.origin}/cas`, {
    token: accounts.member.token,
    body: 'Forbidden',
  });
  await instance.admin('/chunk-bans', { xt: banned });
  return { content, message, ticket, magnet, banned };
}
