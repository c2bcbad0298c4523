import { Module } from '@nestjs/common';
import { APP_GUARD, DiscoveryModule } from '@nestjs/core';
import { ForgefedModule, LaneHealth } from '#forgefed';
import type { Service } from '#platform';
import { AdminTokensController } from './admin/admin-tokens.controller.js';
import { AdminTokens } from './admin/admin-tokens.js';
import { AuditLog } from './admin/audit-log.js';
import { ChunkBansController } from './admin/chunk-bans.controller.js';
import { DeadLettersController } from './admin/dead-letters.controller.js';
import { EventWebhooksController } from './admin/event-webhooks.controller.js';
import { FirstTenant } from './admin/first-tenant.js';
import { AdminHealthController } from './admin/health.controller.js';
import { HistoryController } from './admin/history.controller.js';
import { KeysController } from './admin/keys.controller.js';
import { PeerRulesController, ReportsController } from './admin/moderation.controller.js';
import { PeopleController } from './admin/people.controller.js';
import { RepositoriesController } from './admin/repositories.controller.js';
import { TenantsController } from './admin/tenants.controller.js';
import { LiveInboxController } from './client/live-inbox.controller.js';
import { OutboxController } from './client/outbox.controller.js';
import { ProxyController } from './client/proxy.controller.js';
import { RegisterController } from './client/register.controller.js';
import { Registration } from './client/registration.js';
import { BullBoard } from './console/bull-board.js';
import { ConsoleController } from './console/console.controller.js';
import { ConsoleSessions } from './console/console-sessions.js';
import { BrowseController } from './discovery/browse.controller.js';
import { NodeinfoController } from './discovery/nodeinfo.controller.js';
import { SearchController } from './discovery/search.controller.js';
import { WebfingerController } from './discovery/webfinger.controller.js';
import { ActorsController } from './documents/actors.controller.js';
import { CodeController } from './documents/code.controller.js';
import { FeedsController } from './documents/feeds.controller.js';
import { GrantStatusController } from './documents/grant-status.controller.js';
import { InboxController } from './documents/inbox.controller.js';
import { ItemsController } from './documents/items.controller.js';
import { ObjectsController } from './documents/objects.controller.js';
import { DarcsController } from './git/darcs.controller.js';
import { ForgeWebhooksController } from './git/forge-webhooks.controller.js';
import { GitController } from './git/git.controller.js';
import { GitRelay } from './git/git-relay.js';
import { VcsCallers } from './git/vcs-callers.js';
import { AppsController } from './oauth/apps.controller.js';
import { AuthorizeController } from './oauth/authorize.controller.js';
import { TokenController } from './oauth/token.controller.js';
import { OpenapiController } from './openapi/openapi.controller.js';
import { DocumentPagesController, routeBrowsers } from './pages/documents.controller.js';
import { FormsController } from './pages/forms/forms.controller.js';
import { PersonalPagesController } from './pages/personal.controller.js';
import { Visits } from './pages/visits.js';
import { Callers } from './requests/callers.js';
import { OnionListener } from './requests/onion-listener.js';
import { paceByTenant } from './requests/pacing.js';
import { RateLimitGuard } from './requests/rate-limit.guard.js';
import { CasController } from './sealed/cas.controller.js';
import { KeyListsController } from './sealed/key-lists.controller.js';
import { PseudonymsController } from './sealed/pseudonyms.controller.js';
import { SshServer } from './ssh/ssh-server.js';
import { SshSessions } from './ssh/ssh-sessions.js';

export { ADMIN_TOKEN_SECRET } from './admin/admin.guard.js';

@Module({
  imports: [DiscoveryModule, ForgefedModule],
  controllers: [
    [
      DeadLettersController,
      EventWebhooksController,
      HistoryController,
      KeysController,
      RepositoriesController,
      TenantsController,
    ],
    [
      AdminHealthController,
      AdminTokensController,
      OpenapiController,
      PeerRulesController,
      PeopleController,
      ReportsController,
    ],
    [ConsoleController, DocumentPagesController, FormsController, PersonalPagesController],
    [LiveInboxController, OutboxController, ProxyController, RegisterController],
    [BrowseController, NodeinfoController, SearchController, WebfingerController],
    [
      ActorsController,
      CodeController,
      FeedsController,
      GrantStatusController,
      InboxController,
      ItemsController,
      ObjectsController,
    ],
    [DarcsController, ForgeWebhooksController, GitController],
    [CasController, ChunkBansController, KeyListsController, PseudonymsController],
    [AppsController, AuthorizeController, TokenController],
  ].flat(),
  providers: [
    { provide: APP_GUARD, useClass: RateLimitGuard },
    AdminTokens,
    AuditLog,
    BullBoard,
    ConsoleSessions,
    Registration,
    Visits,
    Callers,
    FirstTenant,
    GitRelay,
    OnionListener,
    SshServer,
    SshSessions,
    VcsCallers,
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
