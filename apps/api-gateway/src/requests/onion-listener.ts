import { once } from 'node:events';
import http from 'node:http';
import { Injectable, type OnApplicationShutdown } from '@nestjs/common';
import type { FastifyInstance } from 'fastify';
import { isOnionName, messageOf, Settings, SetupError } from '#platform';
import { isInternal } from './internal-calls.js';
import { unknownHost } from './tenant.js';

const FORWARDED = ['x-forwarded-for', 'x-forwarded-host', 'x-forwarded-proto'];

/**
 * A port for Tor alone. Onion tenants are served only there and other tenants never, or anyone could learn that two of them
 * share a server by sending the one's Host to the other.
 */
@Injectable()
export class OnionListener implements OnApplicationShutdown {
  private readonly server = http.createServer();

  constructor(private readonly settings: Settings) {}

  separate(fastify: FastifyInstance): void {
    const port = this.settings.env.BELLOWS_ONION_PORT;
    if (port === undefined) return;
    this.server.on('request', (request, response) => {
      // Tor connects from this machine, as a trusted proxy might.
      for (const name of FORWARDED) request.headers[name] = undefined;
      fastify.routing(request, response);
    });
    fastify.addHook('onRequest', (request, _reply, done) => {
      if (isInternal(request)) return done();
      const isByTor = request.socket.localPort === port;
      const isOperators = /^\/(?:admin|console)\b/.test(request.routeOptions.url ?? '');
      const isAllowed = isOperators ? !isByTor : isByTor === isOnionName(request.hostname);
      done(isAllowed ? undefined : unknownHost(request.host));
    });
  }

  async start(): Promise<void> {
    const { env } = this.settings;
    if (env.BELLOWS_ONION_PORT === undefined) return;
    await once(this.server.listen(env.BELLOWS_ONION_PORT, env.BELLOWS_ONION_LISTEN), 'listening').catch(
      (error: unknown) => {
        throw new SetupError(`Cannot listen for Tor; change BELLOWS_ONION_PORT. ${messageOf(error)}`);
      },
    );
  }

  async onApplicationShutdown(): Promise<void> {
    await new Promise((resolve) => this.server.close(resolve));
  }
}
