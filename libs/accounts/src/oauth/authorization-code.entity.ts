import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';
import type { Scope } from './scopes.js';

@Entity('authorization_codes')
export class AuthorizationCode {
  @PrimaryGeneratedColumn('identity')
  id!: number;

  @Column('bytea')
  hash!: Buffer;

  @Column('bigint')
  oauthClientId!: number;

  @Column('bigint')
  accountId!: number;

  @Column('text')
  redirectUri!: string;

  @Column('text', { array: true })
  scopes!: Scope[];

  /** PKCE, always S256. */
  @Column('text', { nullable: true })
  challenge!: string | null;

  @Column('boolean')
  isUsed!: boolean;

  @Column('timestamptz')
  expiresAt!: Date;
}
