// Three instances: a project on the first, a contributor with no account there on the second, and a follower on the third.
import { cleanUp, startInstance, workingCopy } from './demo/stage.js';

let steps = 0;
const say = (text) => console.log(`${String(++steps).padStart(2)}. ${text}`);
const markdown = (content) => ({ source: { content, mediaType: 'text/markdown' } });

async function demonstrate() {
  console.log('Starting three instances, each with its own PostgreSQL…');
  const [owner, visitor, follower] = await Promise.all(['owner', 'visitor', 'follower'].map(startInstance));
  const create = async (person, properties) =>
    person.read(
      (await person.request({ type: 'Create', object: { type: 'Repository', name: 'widget', ...properties } })).result,
    );
  const offer = async (person, target, object) => (await person.request({ type: 'Offer', target, object })).result;

  const repository = await create(owner);
  const upstream = workingCopy('owner');
  await upstream.git('init', '--initial-branch=main');
  await upstream.commit('Add a README', 'Hello\n');
  await upstream.git('push', owner.remote(repository), 'main');
  await owner.request({ type: 'Edit', object: { id: repository.sendPatchesTo, requiredApprovals: 1 } });
  say(`owner, on ${owner.origin}, created ${repository.id}`);
  await follower.request({ type: 'Follow', object: repository.id });
  say(`follower, on ${follower.origin}, follows it`);

  const issue = await offer(visitor, repository.id, {
    type: 'Ticket',
    summary: 'The greeting is curt',
    ...markdown('It greets *nobody*.'),
  });
  say(`visitor, on ${visitor.origin}, opened ${issue}`);
  await owner.request({ type: 'Note', inReplyTo: issue, ...markdown('Would you send a fix?') });
  await visitor.request({ type: 'Note', inReplyTo: issue, ...markdown('Yes.') });
  say('owner and visitor discussed it');

  const fork = await create(visitor, { origin: repository.id });
  const copy = workingCopy('visitor');
  await copy.git('clone', visitor.remote(fork), '.');
  await copy.commit('Greet the world', 'Hello, wrold\n');
  await copy.git('push', 'origin', 'HEAD:refs/heads/greeting');
  say(`visitor forked it to ${fork.id}, and pushed a branch`);
  const attachment = { type: 'Offer', origin: { type: 'Branch', context: fork.id, name: 'greeting' } };
  const mergeRequest = await offer(visitor, repository.id, { type: 'Ticket', summary: 'Greet the world', attachment });
  say(`visitor opened the merge request ${mergeRequest}`);

  const review = (verdict, text) =>
    offer(owner, repository.sendPatchesTo, {
      type: 'Review',
      context: mergeRequest,
      verdict,
      attachment: { type: 'Note', ...markdown(text) },
    });
  await review('revise', 'There is a typo.');
  say('owner asked for changes');
  await copy.commit('Spell it right', 'Hello, world\n');
  await copy.git('push', 'origin', 'HEAD:refs/heads/greeting');
  const { object: version } = await owner.receives(
    'the new version',
    ({ type, target }) => type === 'Add' && target === mergeRequest,
  );
  say('visitor pushed again, and the tracker made a new version');
  await review('approve', 'Thank you.');
  await owner.request({ type: 'Apply', object: version });
  await owner.request({ type: 'Resolve', object: issue });
  say('owner approved it, merged it, and closed the issue');

  const clone = workingCopy('anyone');
  await clone.git('clone', [repository.cloneUri].flat()[0], '.');
  say(`A fresh clone of upstream holds:\n${await clone.git('log', '--format=      %h %an: %s')}`);

  const tip = await clone.git('rev-parse', 'HEAD');
  const push = await follower.receives('the Push', ({ hashAfter }) => hashAfter === tip);
  await follower.receives('the Resolve', ({ type }) => type === 'Resolve');
  const { events } = await follower.admin(`/activities?id=${encodeURIComponent(push.id)}`);
  const { party } = events.find(({ outcome }) => outcome === 'verified');
  const news = (await follower.inbox()).filter(({ type }) => !['Accept', 'Grant'].includes(type)).reverse();
  say(`follower saw: ${news.map(({ type, object }) => (object.type ? `${type}{${object.type}}` : type)).join(', ')}`);
  say(`The Push came with its signature verified as that of ${party}\n`);
  console.log(JSON.stringify(push, null, 2));
}

for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => cleanUp().then(() => process.exit(1)));
await demonstrate().finally(cleanUp);
