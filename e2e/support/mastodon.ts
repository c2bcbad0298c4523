// What Mastodon requires of an actor and of a post before it shows them. It shares no code with Bellows.
import { ACTIVITY_JSON, expectStatus, PUBLIC, read } from './http.js';
import { isSigned, type Received } from './peer.js';

const ACTIVITYSTREAMS = 'https://www.w3.org/ns/activitystreams';

export async function expectMastodonToTakeActor(id: string) {
  const { headers, json: actor } = await expectStatus(200, id, {
    headers: { accept: `${ACTIVITY_JSON}, application/ld+json` },
  });
  expect([headers['content-type'], [actor['@context']].flat()]).toEqual([
    ACTIVITY_JSON,
    expect.arrayContaining([ACTIVITYSTREAMS]),
  ]);
  expect(actor).toMatchObject({
    id,
    type: expect.stringMatching(/^(?:Application|Group|Organization|Person|Service)$/),
    inbox: expect.stringMatching(/^http/),
    preferredUsername: expect.stringMatching(/^[a-z0-9_]+(?:[a-z0-9_.-]+[a-z0-9_]+)?$/i),
    publicKey: { owner: id, publicKeyPem: expect.stringContaining('PUBLIC KEY') },
  });
  expect([
    actor.name.length <= 2048,
    actor.summary.length <= 20_000,
    JSON.stringify(actor).includes('forgefed.org'),
  ]).toEqual([true, true, false]);

  const { origin, host } = new URL(id);
  const subject = `acct:${actor.preferredUsername}@${host}`;
  expect(await read(`${origin}/.well-known/webfinger?resource=${subject}`)).toMatchObject({
    subject,
    links: [{ rel: 'self', type: ACTIVITY_JSON, href: id }],
  });
  return actor;
}

export async function expectMastodonToShow(delivery: Received, actor) {
  const { activity, body } = delivery;
  const audience = { to: [PUBLIC], cc: [actor.followers] };
  expect(activity).toMatchObject({
    type: 'Create',
    actor: actor.id,
    ...audience,
    object: {
      type: 'Note',
      attributedTo: actor.id,
      ...audience,
      content: expect.stringContaining(`<a href="${activity.object.url}"`),
      published: expect.any(String),
    },
  });
  expect([await isSigned(delivery), body.length < 1_000_000, String(body).includes('forgefed.org')]).toEqual([
    true,
    true,
    false,
  ]);
  expect(await read(activity.object)).toMatchObject({ id: activity.object.id, attributedTo: actor.id });
}
