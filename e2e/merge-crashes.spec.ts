import fs from 'node:fs';
import { startMergeRequest } from './support/forge.js';
import { items, read } from './support/http.js';
import { Instance } from './support/instance.js';
import type { Person } from './support/person.js';
import { until } from './support/scratch.js';

let bellows: Instance, owner: Person, visitor: Person;

beforeAll(async () => {
  bellows = await Instance.start({ BELLOWS_SWEEP_INTERVAL: '500ms' });
  const { host } = await bellows.admin('/tenants', { host: `127.0.0.1:${bellows.env.PORT}` });
  [owner, visitor] = await Promise.all([bellows.addPerson('owner'), bellows.addPerson('visitor', { host })]);
});

describe('merging', () => {
  test.each(['prepared', 'committed'])(
    'a crash when the move of the branch is %s ends in one merge and one Push',
    async (state) => {
      const { repository, tree, ticket, push } = await startMergeRequest(owner, visitor);
      await push({ 'b.txt': 'Ours\n' });
      await bellows.idle();
      // Git's own hook holds it at that very moment, until the whole server is killed.
      const [gitDir] = fs.globSync(
        `${bellows.env.BELLOWS_DATA_DIR}/repositories/*/${repository.id.split('/').at(-1)}.git`,
      );
      const [hook, mark] = [`${gitDir}/hooks/reference-transaction`, `${gitDir}/held`];
      fs.writeFileSync(hook, `#!/bin/sh\n[ "$1" = ${state} ] || exit 0\ntouch '${mark}'\nexec sleep 600\n`, {
        mode: 0o755,
      });
      const sent = await owner.post({ type: 'Apply', object: ticket.id });
      await until('git to be held', () => fs.existsSync(mark));
      await bellows.stop('SIGKILL');
      fs.rmSync(hook);
      await bellows.start();

      expect(await owner.answerTo(sent)).toMatchObject({ type: 'Accept' });
      await tree.git('pull', '--ff-only', 'origin', 'main');
      const merges = (await tree.git('log', '--merges', '--format=%H')).split('\n');
      const announced = async () => (await items(repository.outbox)).filter(({ hashAfter }) => hashAfter === merges[0]);
      await until('the Push', async () => (await announced()).length > 0);
      await bellows.idle();
      expect([merges.length, (await announced()).length, (await read(ticket)).mergedHash]).toEqual([1, 1, merges[0]]);
    },
  );
});
