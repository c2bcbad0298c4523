import type { FastifyInstance } from 'fastify';
import { Pacer, plainHost } from '#platform';

const REQUESTS_PER_TURN = 4;

/** Tenants take turns, however many connections each has open. */
export function paceByTenant(fastify: FastifyInstance): void {
  const pacer = new Pacer<string>(REQUESTS_PER_TURN);
  fastify.addHook('onRequest', ({ host }) => pacer.turnOf(plainHost(host)));
}
