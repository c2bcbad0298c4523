import { Column, Entity, PrimaryColumn } from 'typeorm';

@Entity('console_sessions')
export class ConsoleSession {
  /** Of its cookie. */
  @PrimaryColumn('bytea')
  hash!: Buffer;

  @Column('bigint')
  tenantId!: number;

  @Column('timestamptz')
  expiresAt!: Date;
}
