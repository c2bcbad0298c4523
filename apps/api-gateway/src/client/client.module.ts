import { Module } from '@nestjs/common';
import { ClientOutboxModule } from '#forgefed';
import { SocialModule } from '#forgefed/social';
import { RequestsModule } from '../requests/requests.module.js';
import { LiveInboxController } from './live-inbox.controller.js';
import { OutboxController } from './outbox.controller.js';
import { ProxyController } from './proxy.controller.js';
import { RegisterController } from './register.controller.js';
import { Registration } from './registration.js';

/** What a person's client calls: the outbox, the live inbox, the proxy and registration. */
@Module({
  imports: [ClientOutboxModule, SocialModule, RequestsModule],
  controllers: [LiveInboxController, OutboxController, ProxyController, RegisterController],
  providers: [Registration],
  exports: [Registration],
})
export class ClientApiModule {}
