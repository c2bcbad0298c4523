import { Injectable } from '@nestjs/common';
import {
  addressees,
  ADDRESSING,
  audienceOf,
  idOf,
  type JsonObject,
  objectOf,
  omit,
  recipientsOf,
  typeOf,
} from '#activitystreams';
import { followersOf, mintId, ObjectStore } from '#federation';
import { Managers } from '#forgefed/access';
import { addressedTo, hasAudience, type Plan, type Submission } from '#forgefed/engine';
import { Problem } from '#platform';
import { SERVER_PROPERTIES, withRenderedSource } from './own-objects.js';

/** Where a comment belongs. */
export interface Discussion {
  readonly topic: string;
  readonly tracker: string;
  readonly isPublic: boolean;
  readonly isConfidential: boolean;
}

/** Plans the Create of a Note or the like, which its author hosts. */
@Injectable()
export class Posts {
  constructor(
    private readonly objects: ObjectStore,
    private readonly managers: Managers,
  ) {}

  async plan(submission: Submission, discussion?: Discussion): Promise<Plan> {
    const { tenant, author, document } = submission;
    const given = objectOf(document.object) ?? {};

    const isOpen = discussion?.isPublic && !hasAudience(document) && !hasAudience(given);
    const addressing = await this.addressing(submission, given, discussion);
    const audience = audienceOf(addressing);

    if (discussion?.isPublic === false && audience.isPublic)
      throw new Problem(403, 'not-public', 'That ticket is private, so a comment on it cannot address Public.');
    const uri = mintId(tenant, 'objects');
    const type = typeOf(given) ?? 'Note';
    const object = {
      id: uri,
      ...withRenderedSource(omit(given, ...SERVER_PROPERTIES)),
      ...(discussion && {
        context: discussion.topic,
        inReplyTo: idOf(given.inReplyTo) ?? discussion.topic,
        trackedBy: discussion.tracker,
        isConfidential: discussion.isConfidential || undefined,
      }),
      type,
      attributedTo: author.uri,
      published: new Date().toISOString(),
      ...addressing,
      likes: `${uri}/likes`,
      shares: `${uri}/shares`,
    };
    const stored = {
      uri,
      type,
      ownerUri: author.uri,
      isPublic: audience.isPublic || isOpen === true,
      readers: recipientsOf(audience),
      document: object,
    };
    return {
      document: { ...document, ...addressing, object },
      resource: discussion?.tracker,
      isPublic: stored.isPublic,
      apply: (transaction, { rowId }) => this.objects.put(transaction, tenant, { ...stored, version: rowId }),
    };
  }

  /** The activity and its object share one audience. A comment goes to its tracker. Left unsaid, it is whoever is replied to, or else the followers. */
  private async addressing(
    { author, document, fetchContext }: Submission,
    object: JsonObject,
    discussion: Discussion | undefined,
  ): Promise<JsonObject> {
    const merged = ADDRESSING.map(
      (property) => [property, [...new Set([document, object].flatMap((part) => addressees(part, property)))]] as const,
    );
    const addressing = addressedTo(
      Object.fromEntries(merged.filter(([, ids]) => ids.length > 0)),
      discussion ? [discussion.tracker] : [],
    );
    if (audienceOf(addressing).isPublic) return addressedTo(addressing, [followersOf(author)], 'cc');
    if (hasAudience(addressing)) return addressing;
    const parent = idOf(object.inReplyTo);
    return {
      to: [parent === undefined ? followersOf(author) : (await this.managers.require(fetchContext, parent)).manager],
    };
  }
}
