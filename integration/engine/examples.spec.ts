// The specification's own examples, with their ids pointed at test servers. They are not part of this repository:
// FORGEFED_EXAMPLES names a folder that holds them.
import fs from 'node:fs';
import { comment, startProject, tipOf } from '../../e2e/support/forge.js';
import { startGitServer } from '../../e2e/support/git-server.js';
import { items, read } from '../../e2e/support/http.js';
import { Peer } from '../../e2e/support/peer.js';
import { Instance } from '../support/instance.js';

const folder = process.env.FORGEFED_EXAMPLES;

function example(name: string, ids: Record<string, string>) {
  const text = fs.readFileSync(`${folder}/${name}.json`, 'utf8');
  const longestFirst = Object.keys(ids).sort((a, b) => b.length - a.length);
  return JSON.parse(text, (_key, value) => {
    const old = typeof value === 'string' && longestFirst.find((id) => value.startsWith(id));
    return old ? ids[old] + value.slice(old.length) : value;
  });
}

(folder ? test : test.skip)(
  'Offer, Note, Resolve and Apply have the effect that the specification describes',
  async () => {
    const [bellows, peer, server] = await Promise.all([Instance.start(), Peer.start(), startGitServer()]);
    const owner = await bellows.addPerson('aviva');
    const { repository, issues, patches, tree } = await startProject(owner);
    const [luke, watcher] = [peer.addActor('luke'), peer.addActor('watcher')];
    for (const tracker of [issues, patches]) await watcher.follow(tracker);
    const send = async (recipient, activity) => luke.answerTo(await luke.deliver(recipient, activity));

    const issueIds = { 'https://forge.example/luke': luke.id, 'https://dev.example/aviva/game-of-life': issues.id };
    const offered = example('001-Offer', issueIds);
    const accept = await send(issues, offered);
    const { type, actor, object } = example('002-Accept', issueIds);
    expect(accept).toMatchObject({ type, actor, object });
    expect(await read(accept.result)).toMatchObject({ ...offered.object, context: issues.id, isResolved: false });
    await watcher.receives('the Offer', ({ id }) => id === offered.id);

    await tree.git('checkout', '-b', 'fix-animation-bug');
    const fix = await tree.commit('Fix the animation', { 'life.c': 'int main;\n' });
    const fork = peer.addActor('fork', { type: 'Repository', cloneUri: server.serve(tree) });
    const proposed = example('005-Offer', {
      'https://forge.example/luke': luke.id,
      'https://forge.example/luke/game-of-life': fork.id,
      'https://dev.example/projects/game-of-life': repository.id,
      'https://dev.example/projects/game-of-life/repo': repository.id,
      'https://dev.example/projects/game-of-life/pr-tracker': patches.id,
    });
    const ticket = await read((await send(`${bellows.origin}/inbox`, proposed)).result);
    const { origin, target } = proposed.object.attachment;
    expect(ticket).toMatchObject({ summary: 'Fix the animation bug', attachment: { type: 'Offer', origin, target } });
    await fork.receives('the Follow', (follow) => follow.type === 'Follow' && follow.actor === patches.id);

    const remark = await comment(owner, ticket, 'One thing');
    const create = example('012-Create', {
      ...issueIds,
      'https://dev.example/aviva/game-of-life': patches.id,
      'https://dev.example/aviva/game-of-life/merge-requests/19': ticket.id,
      'https://dev.example/aviva/comments/E9AGE': remark.id,
    });
    await send(patches, create);
    expect((await items(ticket.replies))[0]).toEqual(create.object);
    await watcher.receives('the comment', ({ id }) => id === create.id);

    const invitation = await owner.post({
      type: 'Invite',
      object: luke.id,
      target: repository.collaborators,
      instrument: 'write',
    });
    await owner.answerTo(invitation);
    await luke.send(repository, { type: 'Accept', object: invitation.id });
    const grant = await luke.receives('the Grant', (activity) => activity.type === 'Grant');

    const resolve = example('042-Resolve', {
      'https://grape.fr33domlover.site/people/WZpnG': luke.id,
      'https://grape.fr33domlover.site/groups/OZLdZ/outbox/ZLdDZ': grant.id,
      'https://fig.fr33domlover.site/decks/W058b': issues.id,
      'https://fig.fr33domlover.site/decks/W058b/tickets/3bPVn': accept.result,
    });
    expect([await send(issues, resolve), await read(accept.result)]).toMatchObject([
      { type: 'Accept' },
      { isResolved: true, resolvedBy: luke.id },
    ]);

    const apply = example('043-Apply', {
      'https://fig.fr33domlover.site/people/qn870': luke.id,
      'https://fig.fr33domlover.site/repos/9nOkn': repository.id,
      'https://fig.fr33domlover.site/looms/9nOkn': patches.id,
      'https://fig.fr33domlover.site/looms/9nOkn/outbox/kDJx0': grant.id,
      'https://fig.fr33domlover.site/looms/9nOkn/cloths/mbWob': ticket.id,
      'https://fig.fr33domlover.site/looms/9nOkn/cloths/mbWob/bundles/mbWob': ticket.attachment.object,
    });
    expect([await send(patches, apply), await read(ticket), await tipOf(tree)]).toMatchObject([
      { type: 'Accept' },
      { isResolved: true },
      fix,
    ]);
    await owner.receives('the Push', ({ hashAfter, attributedTo }) => hashAfter === fix && attributedTo === luke.id);
    await bellows.idle();
    expect(luke.received('Reject')).toEqual([]);
  },
);
