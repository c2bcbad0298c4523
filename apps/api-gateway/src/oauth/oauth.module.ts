import { Module } from '@nestjs/common';
import { AccountsModule } from '#accounts';
import { AppsController } from './apps.controller.js';
import { AuthorizeController } from './authorize.controller.js';
import { TokenController } from './token.controller.js';

/** Applications, consent and tokens. */
@Module({ imports: [AccountsModule], controllers: [AppsController, AuthorizeController, TokenController] })
export class OauthModule {}
