import { Global, Module } from '@nestjs/common';
import { FederationModule, FollowerScreen } from '#federation';
import { Access } from './access.js';
import { ActorTypes } from './actor-types.js';
import { ChainReader } from './chain-reader.js';
import { GrantScreen } from './grant-screen.js';
import { Grants } from './grants.js';
import { HeldGrants } from './held-grants.js';

const providers = [Access, ActorTypes, ChainReader, Grants, HeldGrants];

/** Decides who may do what to a resource. */
@Module({ imports: [FederationModule], providers, exports: providers })
export class GrantsModule {}

/** Global, because the federation library asks for its one provider from below. */
@Global()
@Module({
  imports: [FederationModule, GrantsModule],
  providers: [{ provide: FollowerScreen, useClass: GrantScreen }],
  exports: [FollowerScreen],
})
export class FollowerScreenModule {}
