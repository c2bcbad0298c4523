import type { FastifyReply } from 'fastify';
import { ACTIVITY_JSON, type JsonObject, withContext, withSafeHtml } from '#activitystreams';
import { sendJson } from '#platform';

/** Never cached: what is shown depends on who asks, and a withdrawn key must go at once. */
export function sendDocument(reply: FastifyReply, document: JsonObject): void {
  void reply.headers({ vary: 'Accept, Authorization, Signature', 'cache-control': 'private, no-store' });
  sendJson(
    reply,
    document.type === 'Tombstone' ? 410 : 200,
    ACTIVITY_JSON,
    withSafeHtml('@context' in document ? document : withContext(document)),
  );
}
