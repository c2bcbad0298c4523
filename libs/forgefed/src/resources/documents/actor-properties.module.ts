import { Global, Module } from '@nestjs/common';
import { ActorProperties, FederationModule } from '#federation';
import { SshListener } from '../ssh/ssh-listener.js';
import { ForgefedActorProperties } from './actor-properties.js';

/** Global, because the federation library asks for its one provider from below. */
@Global()
@Module({
  imports: [FederationModule],
  providers: [SshListener, { provide: ActorProperties, useClass: ForgefedActorProperties }],
  exports: [ActorProperties],
})
export class ActorPropertiesModule {}
