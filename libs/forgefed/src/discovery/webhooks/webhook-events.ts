import { Injectable } from '@nestjs/common';
import { idOf, type JsonObject, objectOf, plainText, sanitiseHtml, textOf } from '#activitystreams';
import { EventWebhooks, LocalActors } from '#federation';
import type { Transaction } from '#store';
import type { Outcome, ResourceRequest } from '../../engine/inbox/inbox-handler.js';
import { itemDocument } from '../../trackers/items/item-documents.js';
import { Items } from '../../trackers/items/items.js';
import { addressOf } from '../../trackers/merge-requests/merge-offer.js';

/** Puts what happens to a tenant's resources in the form that its event webhooks get. */
@Injectable()
export class Events {
  constructor(
    private readonly webhooks: EventWebhooks,
    private readonly actors: LocalActors,
    private readonly items: Items,
  ) {}

  emit(
    transaction: Transaction,
    { tenant, recipient, activity, uri }: ResourceRequest,
    { type, ticket, comment }: NonNullable<Outcome['event']>,
  ): Promise<void> {
    return this.webhooks.emit(transaction, tenant, type, async () => {
      const { tracksTicketsFor, tracksPatchesFor } = recipient.relations;
      const tracked = idOf(tracksTicketsFor ?? tracksPatchesFor);
      const {
        uri: id,
        type: kind,
        profile,
        relations,
        visibility,
      } = (await this.actors.byUri(tenant, tracked ?? '', transaction)) ?? recipient;
      return {
        activity: uri,
        actor: activity.actor,
        resource: { id, type: kind, name: profile.name, url: relations.url ?? id, visibility },
        ticket: ticket && inBrief(itemDocument(recipient, await this.items.get(ticket.topicUri, transaction))),
        comment: comment && inBrief(comment),
      };
    });
  }
}

/** A ticket or a comment, without its collections. */
function inBrief({ id, number, summary, content, source, inReplyTo, attachment }: JsonObject): JsonObject {
  const offer = objectOf(attachment);
  return {
    id,
    number,
    title: summary === undefined || number === undefined ? undefined : plainText(textOf(summary) ?? ''),
    html: sanitiseHtml(textOf(content) ?? ''),
    text: textOf(objectOf(source)?.content),
    inReplyTo: idOf(inReplyTo),
    ...(number !== undefined &&
      offer && {
        origin: addressOf(offer.origin) as JsonObject | undefined,
        target: addressOf(offer.target) as JsonObject | undefined,
        diff: idOf(offer.mrDiff),
      }),
  };
}
