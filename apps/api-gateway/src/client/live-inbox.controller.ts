import type { ServerResponse } from 'node:http';
import { pipeline } from 'node:stream/promises';
import { type BeforeApplicationShutdown, Controller, Get, Param, Req, Res } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { Tenant, Tenants } from '#accounts';
import { ACTIVITY_JSON, withSafeHtml } from '#activitystreams';
import { ActivityStore, InboxNotices, type LocalActor, LocalActors, localId } from '#federation';
import { notFound, Problem, rateLimited } from '#platform';
import { Documented } from '../openapi/documented.js';
import { Callers } from '../requests/callers.js';
import { CurrentTenant, requireServed } from '../requests/tenant.js';

/** Also how soon a revoked token, or a notice that was lost, is found out. */
const HEARTBEAT_MS = 15_000;
/** A reader that takes nothing never reaches that check, and would keep one of the person's streams for ever. */
const STALL_MS = 2 * HEARTBEAT_MS;
const MAX_STREAMS = 20;

/** A person's inbox as server-sent events. An event's id is a position in the database, so any gateway can take up from it. */
@Controller('actors/:slug/events')
export class LiveInboxController implements BeforeApplicationShutdown {
  private readonly open = new Set<ServerResponse>();

  constructor(
    private readonly tenants: Tenants,
    private readonly actors: LocalActors,
    private readonly activities: ActivityStore,
    private readonly notices: InboxNotices,
    private readonly callers: Callers,
  ) {}

  @Get()
  @Documented('Your inbox as server-sent events, from now or from Last-Event-ID')
  async stream(
    @CurrentTenant() tenant: Tenant,
    @Param('slug') slug: string,
    @Req() request: FastifyRequest,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    const person = await this.actors.byUri(tenant, localId(tenant, 'actors', slug));
    if (person?.type !== 'Person') throw notFound();
    const authorise = async (): Promise<void> => {
      requireServed(await this.tenants.byId(tenant.id), true);
      await this.callers.requireOwner(tenant, request, person, 'view');
    };
    await authorise();
    // Whoever takes this for a document would wait for its end for ever.
    if (request.headers.accept === ACTIVITY_JSON)
      throw new Problem(406, 'not-acceptable', 'This is text/event-stream.');
    const given = String(request.headers['last-event-id'] ?? '');
    if (!/^\d{0,15}$/.test(given)) throw new Problem(400, 'invalid-field', 'Last-Event-ID must be the id of an event.');
    if (this.notices.countOf(person.id) >= MAX_STREAMS) throw rateLimited('open streams', 60);
    const position = given ? Number(given) : await this.activities.endOfInbox(person);

    const headers = {
      'content-type': 'text/event-stream',
      'cache-control': 'no-store',
      'access-control-allow-origin': '*',
      'x-accel-buffering': 'no',
      connection: 'close',
    };
    const response = reply.hijack().raw.writeHead(200, headers);
    this.open.add(response.setTimeout(STALL_MS, () => response.destroy()));
    // Whatever ends it, the client's next request is told the cause.
    await pipeline(this.events(tenant, person, position, authorise, response), response).catch(() => undefined);
    this.open.delete(response);
  }

  beforeApplicationShutdown(): void {
    for (const response of this.open) response.destroy();
  }

  private async *events(
    tenant: Tenant,
    person: LocalActor,
    start: number,
    authorise: () => Promise<void>,
    response: ServerResponse,
  ): AsyncGenerator<string> {
    let woken = Promise.withResolvers<undefined>();
    const wake = (): void => woken.resolve(undefined);
    const [unsubscribe, heartbeat] = [this.notices.subscribe(person.id, wake), setInterval(wake, HEARTBEAT_MS)];
    response.on('close', wake);
    try {
      // An id without data, so that a client which has been sent nothing yet can resume too.
      yield `id: ${start}\n\n`;
      for (let position = start; !response.destroyed;) {
        woken = Promise.withResolvers();
        await authorise();
        const batch = await this.activities.inboxAfter(tenant, person, position);
        for (const [id, activity] of batch)
          yield `id: ${(position = id)}\ndata: ${JSON.stringify(withSafeHtml(activity))}\n\n`;
        if (batch.length > 0) continue;
        yield ':\n\n';
        await woken.promise;
      }
    } finally {
      unsubscribe();
      clearInterval(heartbeat);
    }
  }
}
