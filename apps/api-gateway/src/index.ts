import { Module } from '@nestjs/common';
import { ActorPropertiesModule } from '#forgefed/resources';
import { LaneHealth } from '#forgefed/upkeep';
import { routeBrowsers } from '#pages';
import type { Service } from '#platform';
import { AdminModule } from './admin/admin.module.js';
import { AuditLog } from './admin/audit-log.js';
import { ClientApiModule } from './client/client.module.js';
import { BullBoard } from './console/bull-board.js';
import { ConsoleModule } from './console/console.module.js';
import { DiscoveryApiModule } from './discovery/discovery.module.js';
import { DocumentsModule } from './documents/documents.module.js';
import { GitModule } from './git/git.module.js';
import { OauthModule } from './oauth/oauth.module.js';
import { OpenapiModule } from './openapi/openapi.module.js';
import { PagesModule } from './pages/pages.module.js';
import { OnionListener } from './requests/onion-listener.js';
import { paceByTenant } from './requests/pacing.js';
import { RequestsModule } from './requests/requests.module.js';
import { SealedModule } from './sealed/sealed.module.js';
import { SshModule } from './ssh/ssh.module.js';
import { SshServer } from './ssh/ssh-server.js';

export { ADMIN_TOKEN_SECRET } from './admin/admin.guard.js';

@Module({
  imports: [
    ActorPropertiesModule,
    RequestsModule,
    AdminModule,
    OpenapiModule,
    ConsoleModule,
    PagesModule,
    ClientApiModule,
    DiscoveryApiModule,
    DocumentsModule,
    GitModule,
    SealedModule,
    OauthModule,
    SshModule,
  ],
})
class GatewayModule {}

/** The one public port: documents, inboxes, the client API, git and administration. */
export const apiGateway: Service = {
  name: 'api-gateway',
  module: GatewayModule,
  isPublic: true,
  route: routeBrowsers,
  onListening: async (app) => {
    await app.get(SshServer).start();
    await app.get(OnionListener).start();
  },
  configure: (app) => {
    paceByTenant(app.getHttpAdapter().getInstance());
    // Open to scripts on any site, which is safe because it does not extend to requests with cookies.
    app.enableCors({ origin: '*', exposedHeaders: ['location', 'retry-after'] });
    app.get(OnionListener).separate(app.getHttpAdapter().getInstance());
    app.get(BullBoard).mount(app.getHttpAdapter().getInstance());
    app.get(LaneHealth).serveAsMetrics();
    const audit = app.get(AuditLog);
    app
      .getHttpAdapter()
      .getInstance()
      .addHook('onSend', (request, reply, _payload, done) => {
        const written = audit.end(request, reply.statusCode);
        // The action has been taken and its entry stands, so a result that cannot be added does not fail the answer.
        if (written) void written.catch(() => undefined).then(() => done());
        else done();
      });
  },
};
