import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';
import type { Scope } from './scopes.js';

@Entity('access_tokens')
export class AccessToken {
  @PrimaryGeneratedColumn('identity')
  id!: number;

  @Column('bigint')
  tenantId!: number;

  @Column('bytea')
  hash!: Buffer;

  /** Null if the operator issued it. */
  @Column('bigint', { nullable: true })
  oauthClientId!: number | null;

  /** Null for an application's own token. */
  @Column('bigint', { nullable: true })
  accountId!: number | null;

  @Column('bigint', { nullable: true })
  codeId!: number | null;

  @Column('text', { array: true })
  scopes!: Scope[];

  /** Only a browser's has one. */
  @Column('timestamptz', { nullable: true })
  expiresAt!: Date | null;
}
