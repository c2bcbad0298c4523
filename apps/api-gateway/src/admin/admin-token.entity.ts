import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';

@Entity('admin_tokens')
export class AdminTokenRecord {
  @PrimaryGeneratedColumn('identity')
  id!: number;

  @Column('bigint')
  tenantId!: number;

  @Column('text')
  name!: string;

  @Column('bytea')
  hash!: Buffer;

  @Column('timestamptz', { default: () => 'now()' })
  createdAt!: Date;
}
