import { Module } from '@nestjs/common';
import { ForgefedModule } from '#forgefed';
import { AppsController } from './apps.controller.js';
import { AuthorizeController } from './authorize.controller.js';
import { TokenController } from './token.controller.js';

/** Applications, consent and tokens. */
@Module({ imports: [ForgefedModule], controllers: [AppsController, AuthorizeController, TokenController] })
export class OauthModule {}
