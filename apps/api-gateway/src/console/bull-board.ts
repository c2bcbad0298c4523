import { createBullBoard } from '@bull-board/api';
import { BullMQAdapter } from '@bull-board/api/bullMQAdapter';
import { FastifyAdapter } from '@bull-board/fastify';
import { Injectable } from '@nestjs/common';
import type { FastifyInstance, FastifyReply } from 'fastify';
import { Tenants } from '#accounts';
import { ignoreRefusal } from '#client';
import { QUEUE } from '#federation';
import { EVENT_QUEUE } from '#forgefed/engine';
import { jobQueueOf, repositoryQueueOf, Storages } from '#forgefed/resources';
import { CHUNK_FETCH_QUEUE } from '#forgefed/social';
import { BULL_BOARD, Cookies } from '#pages';
import { Queues } from '#platform';
import { Operators } from './operators.js';

/** The queues that the gateway wakes or shows, besides those of each storage. */
export const GATEWAY_QUEUES = [...Object.values(QUEUE), EVENT_QUEUE, CHUNK_FETCH_QUEUE];

/** It is a script, which no other page is. Its fonts would come from Google, and are refused. */
const POLICY = `default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; font-src 'self' data:; frame-ancestors 'none'`;

/** BullMQ's jobs, for the deployment's operator. It changes nothing: a job only says which lane to drain. */
@Injectable()
export class BullBoard {
  constructor(
    private readonly queues: Queues,
    private readonly storages: Storages,
    private readonly tenants: Tenants,
    private readonly operators: Operators,
  ) {}

  mount(fastify: FastifyInstance): void {
    const adapter = new FastifyAdapter().setBasePath(BULL_BOARD);
    const uiConfig = { boardTitle: 'Bellows', miscLinks: [{ text: 'Console', url: '/console' }] };
    const board = createBullBoard({ queues: [], serverAdapter: adapter, options: { uiConfig } });
    void fastify.register(async (scope) => {
      scope.addHook('onRequest', async (request, reply) => {
        if (!(await this.admits(reply))) return reply.redirect('/console/forms/operator', 303);
        void reply.headers({
          'content-security-policy': POLICY,
          'referrer-policy': 'same-origin',
          'cache-control': 'no-store',
        });
        if (request.url.includes('/api/'))
          board.replaceQueues(
            (await this.names()).map((name) => new BullMQAdapter(this.queues.named(name), { readOnlyMode: true })),
          );
        return undefined;
      });
      await scope.register(adapter.registerPlugin(), { prefix: BULL_BOARD });
    });
  }

  /** The token is tried each time, so that one which has been replaced stops working here too. */
  private async admits(reply: FastifyReply): Promise<boolean> {
    const { method, host } = reply.request;
    const tenant = method === 'GET' ? await this.tenants.byHost(host) : undefined;
    const operator = tenant && (await this.operators.find(tenant, reply, new Cookies(tenant.origin, reply)));
    return (
      operator?.isOfWholeDeployment === true &&
      (await operator.call('GET', '/audit?limit=1').catch(ignoreRefusal)) !== undefined
    );
  }

  private async names(): Promise<string[]> {
    const ofStorages = (await this.storages.names()).flatMap((name) => [repositoryQueueOf(name), jobQueueOf(name)]);
    return [...GATEWAY_QUEUES, ...ofStorages];
  }
}
