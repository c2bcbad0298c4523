import { Module } from '@nestjs/common';
import { ForgefedModule } from '#forgefed';
import { RequestsModule } from '../requests/requests.module.js';
import { LiveInboxController } from './live-inbox.controller.js';
import { OutboxController } from './outbox.controller.js';
import { ProxyController } from './proxy.controller.js';
import { RegisterController } from './register.controller.js';
import { Registration } from './registration.js';

/** What a person's client calls: the outbox, the live inbox, the proxy and registration. */
@Module({
  imports: [ForgefedModule, RequestsModule],
  controllers: [LiveInboxController, OutboxController, ProxyController, RegisterController],
  providers: [Registration],
  exports: [Registration],
})
export class ClientApiModule {}
