import { Module } from '@nestjs/common';
import { TypeOrmModule } from '@nestjs/typeorm';
import { ConsoleSession } from './console/console-session.entity.js';
import { ConsoleSessions } from './console/console-sessions.js';
import { AccessToken } from './oauth/access-token.entity.js';
import { AccessTokens } from './oauth/access-tokens.js';
import { AuthorizationCode } from './oauth/authorization-code.entity.js';
import { AuthorizationCodes } from './oauth/authorization-codes.js';
import { OauthClient } from './oauth/oauth-client.entity.js';
import { OauthClients } from './oauth/oauth-clients.js';
import { SignOut } from './oauth/sign-out.js';
import { Account } from './people/account.entity.js';
import { Accounts } from './people/accounts.js';
import { VerificationMail } from './people/verification-mail.js';
import { Tenant } from './tenants/tenant.entity.js';
import { Tenants } from './tenants/tenants.js';

const entities = [Tenant, Account, OauthClient, AuthorizationCode, AccessToken, ConsoleSession];

const providers = [
  Tenants,
  Accounts,
  VerificationMail,
  OauthClients,
  AuthorizationCodes,
  AccessTokens,
  SignOut,
  ConsoleSessions,
];

@Module({ imports: [TypeOrmModule.forFeature(entities)], providers, exports: providers })
export class AccountsModule {}
