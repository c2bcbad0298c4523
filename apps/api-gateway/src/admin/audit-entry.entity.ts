import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';

@Entity('audit_log')
export class AuditRecord {
  @PrimaryGeneratedColumn('identity')
  id!: number;

  @Column('timestamptz', { default: () => 'now()' })
  at!: Date;

  /** Its host, since the entry outlives it. */
  @Column('text', { nullable: true })
  tenant!: string | null;

  @Column('text')
  caller!: string;

  @Column('text')
  address!: string;

  @Column('text')
  action!: string;

  @Column('json', { nullable: true })
  fields!: Record<string, string> | null;

  /** Null if the gateway stopped before it answered. */
  @Column('integer', { nullable: true })
  status!: number | null;
}
