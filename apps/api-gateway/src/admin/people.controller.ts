import { Controller, Delete, Get, HttpCode, Param, Patch, Post, Query, Req, UseGuards } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { z } from 'zod';
import {
  AccessTokens,
  Account,
  Accounts,
  emailField,
  FULL_ACCESS,
  type IssuedToken,
  parseScopes,
  passphraseField,
  SignOut,
  Tenant,
  usernameField,
} from '#accounts';
import { idsOf } from '#activitystreams';
import { type LocalActor, LocalActors, ObjectStore } from '#federation';
import { Provisioning, SshKeys } from '#forgefed/resources';
import { PersonRemoval } from '#forgefed/upkeep';
import { flag, parseFields, Problem, readFields } from '#platform';
import { Database, type Transaction } from '#store';
import { Documented } from '../openapi/documented.js';
import { TenantPipe } from '../requests/tenant.js';
import { AdminGuard } from './admin.guard.js';
import { type Listed, noSuch, SLICE, sliceOf } from './scope.js';

const ACCOUNT = z.object({
  passphrase: passphraseField.optional(),
  email: emailField.optional(),
  admin: flag.optional(),
});
const CHANGES = z.strictObject({ ...ACCOUNT.shape, revokeAccess: flag.default(false) });
const PERSON = z.object({ ...ACCOUNT.shape, username: usernameField });
const REMOVAL = z.strictObject({ withResources: flag.default(false) });
const TOKEN = z.strictObject({ scope: z.string().optional() });

@Controller('admin/v1/tenants/:host/people')
@UseGuards(AdminGuard)
export class PeopleController {
  constructor(
    private readonly database: Database,
    private readonly accounts: Accounts,
    private readonly actors: LocalActors,
    private readonly tokens: AccessTokens,
    private readonly objects: ObjectStore,
    private readonly sshKeys: SshKeys,
    private readonly provisioning: Provisioning,
    private readonly removal: PersonRemoval,
    private readonly signOut: SignOut,
  ) {}

  @Post()
  @Documented('Create a person, and give their id and a token', PERSON)
  async create(
    @Param('host', TenantPipe) tenant: Tenant,
    @Req() request: FastifyRequest,
  ): Promise<{ id: string; token: string }> {
    const account = await this.accounts.prepare(tenant, parseFields(PERSON, await readFields(request)));
    return this.database.transaction(async (transaction) => {
      await this.accounts.insert(transaction, account);
      const { uri } = await this.provisioning.activate(transaction, tenant, account);
      const { token } = await this.tokens.issue(
        { tenantId: tenant.id, accountId: account.id, scopes: FULL_ACCESS },
        transaction,
      );
      return { id: uri, token };
    });
  }

  @Get()
  @Documented('List people', SLICE)
  list(@Param('host', TenantPipe) tenant: Tenant, @Query() query: unknown): Promise<Listed<object>> {
    return sliceOf(parseFields(SLICE, query), (limit, offset) => this.accounts.list(tenant, limit, offset));
  }

  @Patch(':username')
  @HttpCode(204)
  @Documented("Change a person's passphrase, email or admin flag, or revoke all their access", CHANGES)
  async change(
    @Param('host', TenantPipe) tenant: Tenant,
    @Param('username') username: string,
    @Req() request: FastifyRequest,
  ): Promise<void> {
    const { revokeAccess, ...fields } = parseFields(CHANGES, await readFields(request));
    const [account, change] = [await this.find(tenant, username), await this.accounts.prepareChange(fields)];
    await this.database.transaction(async (transaction) => {
      const person = account.actorId === null ? undefined : await this.actors.lock(transaction, account.actorId);
      await this.accounts.change(transaction, account, change);
      if (revokeAccess) await this.signOut.revokingTokens(transaction, account);
      else if (change.passphraseHash) await this.signOut.everywhere(transaction, account);
      if (person && revokeAccess) await this.removeSshKeys(transaction, tenant, person);
      if (person && change.admin === !account.isAdmin)
        await this.provisioning.seat(transaction, tenant, person, change.admin);
    });
    if (change.passphraseHash) await this.accounts.liftLockOut(account);
  }

  @Delete(':username')
  @HttpCode(204)
  @Documented('Delete a person and what they wrote, and tell peers', REMOVAL)
  async remove(
    @Param('host', TenantPipe) tenant: Tenant,
    @Param('username') username: string,
    @Query() query: unknown,
  ): Promise<void> {
    const [{ withResources }, account] = [parseFields(REMOVAL, query), await this.find(tenant, username)];
    if (account.actorId === null) return this.accounts.remove(account);
    const person = await this.actors.get(account.actorId);
    await this.database.unhurried(async (transaction) => {
      const orphans = withResources ? [] : await this.removal.dependants(transaction, person);
      if (orphans.length === 0) return this.removal.remove(transaction, tenant, person);
      const named = orphans
        .slice(0, 10)
        .map(({ uri }) => uri)
        .join(', ');
      throw new Problem(
        409,
        'last-admin',
        `They are the only admin of: ${named}. Give each another admin, or set "withResources" to delete those too.`,
      );
    });
  }

  @Post(':username/tokens')
  @Documented('Make a token for a person', TOKEN)
  async issueToken(
    @Param('host', TenantPipe) tenant: Tenant,
    @Param('username') username: string,
    @Req() request: FastifyRequest,
  ): Promise<IssuedToken> {
    const scopes = parseScopes(parseFields(TOKEN, await readFields(request)).scope, FULL_ACCESS);
    return this.tokens.issue({ tenantId: tenant.id, accountId: (await this.find(tenant, username)).id, scopes });
  }

  @Get(':username/tokens')
  @Documented("List a person's tokens")
  async listTokens(
    @Param('host', TenantPipe) tenant: Tenant,
    @Param('username') username: string,
  ): Promise<Listed<object>> {
    return { items: await this.tokens.listOf(await this.find(tenant, username)) };
  }

  @Delete(':username/tokens/:id')
  @HttpCode(204)
  @Documented("Revoke one of a person's tokens")
  async revokeToken(
    @Param('host', TenantPipe) tenant: Tenant,
    @Param('username') username: string,
    @Param('id') id: string,
  ): Promise<void> {
    if (!(await this.tokens.revokeOf(await this.find(tenant, username), id))) throw noSuch('token');
  }

  /** Nobody need be told: other servers fetch a key each time that it is used. */
  private async removeSshKeys(transaction: Transaction, tenant: Tenant, person: LocalActor): Promise<void> {
    for (const uri of idsOf(person.relations.sshKey)) {
      await this.objects.bury(transaction, tenant, uri, person.uri);
      await this.sshKeys.remove(transaction, person, uri);
    }
  }

  private async find(tenant: Tenant, username: string): Promise<Account> {
    const account = await this.accounts.find(tenant, username);
    if (!account) throw noSuch('person');
    return account;
  }
}
