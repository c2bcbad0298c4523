import { Module } from '@nestjs/common';
import { SocialModule } from '#forgefed/social';
import { RequestsModule } from '../requests/requests.module.js';
import { CasController } from './cas.controller.js';
import { KeyListsController } from './key-lists.controller.js';
import { PseudonymsController } from './pseudonyms.controller.js';

/** Encrypted chunks, lists of public keys, and pseudonyms. */
@Module({
  imports: [SocialModule, RequestsModule],
  controllers: [CasController, KeyListsController, PseudonymsController],
})
export class SealedModule {}
