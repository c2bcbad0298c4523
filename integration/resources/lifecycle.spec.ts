import fs from 'node:fs';
import { invite, rejection, settled } from '../../e2e/support/access.js';
import { WorkTree } from '../../e2e/support/git.js';
import { items, request, statusOf } from '../../e2e/support/http.js';
import { Peer } from '../../e2e/support/peer.js';
import type { Person } from '../../e2e/support/person.js';
import { until } from '../../e2e/support/scratch.js';
import { Instance } from '../support/instance.js';

let home: Instance, away: Instance, peer: Peer, owner: Person;
let count = 0;
const name = () => `person${count++}`;

beforeAll(async () => {
  [home, away, peer] = await Promise.all([
    Instance.start({ BELLOWS_SWEEP_INTERVAL: '500ms' }),
    Instance.start(),
    Peer.start(),
  ]);
  owner = await home.addPerson('owner');
});

describe('resources', () => {
  test.each(['Repository', 'TicketTracker', 'PatchTracker', 'Project', 'Team'])(
    'a %s is edited, archived and deleted, and its followers are told',
    async (type) => {
      const resource = await owner.create({ type, name: 'Old', summary: 'Gone soon' });
      const follower = peer.addActor();
      await follower.follow(resource);
      const edit = (changes) => owner.ask({ type: 'Edit', object: { id: resource.id, ...changes } });
      await owner.request({ type: 'Update', object: { ...resource, name: 'New', summary: null } });
      const { object } = await follower.receives('the Update', (activity) => activity.type === 'Update');
      expect([object.id, object.name, object.summary, object.publicKey]).toEqual([
        resource.id,
        'New',
        undefined,
        resource.publicKey,
      ]);
      expect([await edit({ name: '' }), await edit({ inbox: peer.origin })]).toMatchObject([
        rejection(/name/),
        rejection(/inbox.*cannot be edited/),
      ]);
      expect([await edit({ isArchived: true }), await edit({ name: 'Newer' })]).toMatchObject([
        { type: 'Accept' },
        rejection(/archived/),
      ]);

      expect(
        await follower.answerTo(await follower.send(resource, { type: 'Delete', object: resource.id })),
      ).toMatchObject(rejection(/admin/));
      await owner.request({ type: 'Delete', object: resource.id });
      expect(await follower.receives('the Delete', (activity) => activity.type === 'Delete')).toMatchObject({
        actor: resource.id,
        object: { id: resource.id },
      });
      expect([await statusOf(resource.id), await statusOf(resource.outbox)]).toEqual([410, 404]);
      await until(
        'the owner to stop following',
        async () => !(await items(owner.document.following, owner.token)).includes(resource.id),
      );
    },
  );

  test('an archived repository takes no push, and a deleted one leaves no files', async () => {
    const [repository, tree] = await Promise.all([owner.createRepository(), WorkTree.init()]);
    await tree.commit('Work');
    await tree.git('push', owner.remote(repository), 'main');
    await owner.request({ type: 'Edit', object: { id: repository.id, isArchived: true } });
    await expect(tree.git('push', owner.remote(repository), 'main:other')).rejects.toThrow(/archived/);
    const stored = () =>
      fs
        .readdirSync(`${home.env.BELLOWS_DATA_DIR}/repositories/${repository.id.slice(-2)}`)
        .includes(`${repository.id.split('/').at(-1)}.git`);
    expect([await tree.git('ls-remote', repository.cloneUri[0], 'main'), stored()]).toEqual([
      expect.stringContaining('main'),
      true,
    ]);
    await owner.request({ type: 'Delete', object: repository.id });
    await expect(tree.git('ls-remote', owner.remote(repository))).rejects.toThrow(/not found/);
    await until('its files to go', () => !stored());
  });

  test('a repository that turns private answers everywhere as a missing one does, and its followers hear no more', async () => {
    const [repository, tree, stranger, reader, remoteFollower] = await Promise.all([
      owner.createRepository('hush'),
      WorkTree.init(),
      home.addPerson(name()),
      home.addPerson(name()),
      away.addPerson(name()),
    ]);
    const follower = peer.addActor();
    await Promise.all([
      follower.follow(repository),
      stranger.follow(repository),
      remoteFollower.follow(repository),
      invite(owner, repository, reader, 'visit'),
    ]);
    await owner.request({ type: 'Edit', object: { id: repository.id, visibility: 'private', summary: 'Classified' } });
    const hash = await tree.commit('Classified');
    await tree.git('push', owner.remote(repository), 'main');
    const push = await owner.receives('the Push', ({ hashAfter }) => hashAfter === hash);
    await settled([home, away]);
    expect(
      JSON.stringify([follower.received(), await stranger.received(), await remoteFollower.received()]),
    ).not.toContain('Classified');
    expect(
      [await items(remoteFollower.document.following), await items(owner.document.following)].flat(),
    ).not.toContain(repository.id);

    const slug = repository.id.split('/').at(-1);
    const documents = [
      repository.id,
      repository.outbox,
      repository.followers,
      repository.collaborators,
      repository.likes,
      push.id,
      push.target,
      push.object.orderedItems[0].id,
    ];
    for (const url of [...documents, `${home.origin}/.well-known/webfinger?resource=${repository.id}`]) {
      const answers = [
        await request(url),
        await request(url, { token: stranger.token }),
        await follower.get(url),
        await request(url.replace(/[\da-f]{32}/, '0'.repeat(32))),
      ];
      expect([url, ...answers.map(({ status, text }) => status + text)]).toEqual([
        url,
        ...Array(4).fill(`404${answers[3].text}`),
      ]);
      expect(await statusOf(url, reader.token)).toBe(200);
    }
    peer.documents.set('/away', (response) => response.writeHead(503).end());
    const citing = { 'forgefed-capability': `${peer.origin}/away` };
    expect([
      (await request(repository.id, { token: stranger.token, headers: citing })).status,
      (await (await Peer.start()).addActor().get(repository, { headers: citing })).status,
    ]).toEqual([404, 404]);
    for (const token of [undefined, stranger.token]) {
      const [hidden, missing] = await Promise.all(
        [slug, '0'.repeat(32)].map((each) =>
          request(`${repository.cloneUri[0].replace(slug, each)}/info/refs?service=git-upload-pack`, { token }),
        ),
      );
      expect([hidden.status, hidden.text]).toEqual([token ? 404 : 401, missing.text]);
    }
    expect(await (await WorkTree.clone(reader.remote(repository))).git('rev-parse', 'HEAD')).toBe(hash);
    for (const type of ['Follow', 'Like', 'Join']) {
      expect((await stranger.submit({ type, object: repository.id })).status).toBe(422);
      expect(
        await follower.answerTo(await follower.send(repository, { type, object: repository.id, instrument: 'visit' })),
      ).toMatchObject(rejection(/Grant/));
    }
  });

  test('only a server that it deals with is shown the outline of a private resource, and never its words', async () => {
    const repository = await owner.createRepository('hush', { visibility: 'private', summary: 'Classified' });
    const other = await Peer.start();
    const [server, collaborator] = [other.addActor(undefined, { type: 'Application' }), other.addActor()];
    expect((await server.get(repository)).status).toBe(404);
    const { object } = await owner.request({
      type: 'Invite',
      object: collaborator.id,
      target: repository.id,
      instrument: 'visit',
    });
    const outline = await server.get(repository);
    expect([
      outline.json.publicKey,
      /hush|Classified/.test(outline.text),
      (await collaborator.get(repository)).status,
    ]).toEqual([repository.publicKey, false, 404]);
    await collaborator.send(repository, { type: 'Accept', object });
    await collaborator.receives('the Grant', ({ type }) => type === 'Grant');
    expect([(await collaborator.get(repository)).json.name, (await server.get(repository.outbox)).status]).toEqual([
      'hush',
      404,
    ]);
  });
});
