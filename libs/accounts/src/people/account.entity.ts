import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';

/** How a person signs in. What the world sees of them is their actor. */
@Entity('accounts')
export class Account {
  @PrimaryGeneratedColumn('identity')
  id!: number;

  @Column('bigint')
  tenantId!: number;

  @Column('text')
  username!: string;

  @Column('text', { nullable: true })
  email!: string | null;

  @Column('text', { nullable: true })
  passphraseHash!: string | null;

  @Column('bytea', { nullable: true })
  verificationHash!: Buffer | null;

  /** An admin of the tenant, who may create Factories. */
  @Column('boolean')
  isAdmin!: boolean;

  /** Null until the account is verified. */
  @Column('bigint', { nullable: true })
  actorId!: number | null;
}
