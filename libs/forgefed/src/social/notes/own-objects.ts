import { Injectable } from '@nestjs/common';
import { audienceOf, type JsonObject, OPEN_ADDRESSING, recipientsOf } from '#activitystreams';
import { ObjectStore, type StoredObject } from '#federation';
import { addressedTo, requiredText, type Submission } from '#forgefed/engine';
import { Problem } from '#platform';

/** What the server says of an object, whatever its author sends. */
export const SERVER_PROPERTIES = [
  'id',
  '@id',
  '@type',
  '@context',
  'attributedTo',
  'published',
  'updated',
  'likes',
  'shares',
  'trackedBy',
  'trackedAs',
  'isConfidential',
  'inbox',
  'outbox',
  'publicKey',
  'assertionMethod',
  'publicKeyPem',
  'publicKeyMultibase',
];

@Injectable()
export class OwnObjects {
  constructor(private readonly objects: ObjectStore) {}

  /** Undefined if the id is not one of this tenant's objects that the author can see. */
  async find({ tenant, author }: Submission, uri: string): Promise<StoredObject | undefined> {
    const object = tenant.owns(uri) ? await this.objects.findReadable(tenant, uri, author.uri) : undefined;
    if (object && object.ownerUri !== author.uri)
      throw new Problem(403, 'not-yours', 'Only its author can change an object.');
    if (object?.isDeleted) throw new Problem(410, 'deleted', 'The object has been deleted.');
    return object;
  }
}

/** A change goes to everyone who was sent the object, and to nobody else. */
export function audienceOfChange({ document, readers }: StoredObject): JsonObject {
  const open = Object.fromEntries(OPEN_ADDRESSING.map((property) => [property, document[property]]));
  const blind = new Set(readers).difference(new Set(recipientsOf(audienceOf(document))));
  return addressedTo({ ...open, bto: undefined, bcc: undefined }, [...blind], 'bcc');
}

/** If the author wrote a `source`, the `content` is made from it. */
export const withRenderedSource = (object: JsonObject): JsonObject =>
  object.source ? { ...object, ...requiredText(object) } : object;
