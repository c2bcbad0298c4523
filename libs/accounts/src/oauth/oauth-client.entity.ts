import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';
import type { Scope } from './scopes.js';

@Entity('oauth_clients')
export class OauthClient {
  @PrimaryGeneratedColumn('identity')
  id!: number;

  @Column('bigint')
  tenantId!: number;

  @Column('text')
  clientId!: string;

  /** Null for a public client, which cannot keep a secret and must use PKCE. */
  @Column('bytea', { nullable: true })
  secretHash!: Buffer | null;

  @Column('text')
  name!: string;

  @Column('text', { array: true })
  redirectUris!: string[];

  @Column('text', { array: true })
  scopes!: Scope[];

  @Column('text', { nullable: true })
  website!: string | null;

  @Column('text', { nullable: true })
  repository!: string | null;
}
