import { z } from 'zod';
import { objectOf, textOf } from '#activitystreams';
import { mintId, ObjectStore } from '#federation';
import { invalidActivity, type OutboxHandler, OutboxRoute, type Plan, type Submission } from '#forgefed/engine';
import { nameField, parseProfile } from '../actors/profile.js';
import { parseSshKey } from './public-key.js';
import { SshKeys } from './ssh-keys.js';

/** A key is public, and sent to nobody unless the client says so: servers fetch it when it is used. */
@OutboxRoute({ activity: 'Create', objectType: 'SshPublicKey' })
export class CreateSshKeyOutboxHandler implements OutboxHandler {
  constructor(
    private readonly objects: ObjectStore,
    private readonly keys: SshKeys,
  ) {}

  plan({ tenant, author, document }: Submission): Promise<Plan> {
    const given = objectOf(document.object) ?? {};
    const key = parseSshKey(textOf(given.content) ?? '');
    if (!key.ok) throw invalidActivity(key.reason);
    const { line, comment, fingerprint } = key.value;
    const named = parseProfile(z.object({ name: nameField }), { name: given.name ?? (comment || fingerprint) });
    if (!named.ok) throw invalidActivity(named.reason);
    const [uri, type] = [mintId(tenant, 'objects'), 'SshPublicKey'];
    const object = {
      id: uri,
      type,
      attributedTo: author.uri,
      published: new Date().toISOString(),
      ...named.value,
      mediaType: 'text/plain',
      content: line,
    };
    return Promise.resolve({
      document: { ...document, object },
      isPublic: true,
      apply: async (transaction, { rowId }) => {
        await this.keys.add(transaction, author, uri, key.value);
        await this.objects.put(transaction, tenant, {
          uri,
          type,
          ownerUri: author.uri,
          isPublic: true,
          readers: null,
          document: object,
          version: rowId,
        });
      },
    });
  }
}
