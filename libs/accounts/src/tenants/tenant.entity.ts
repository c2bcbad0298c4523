import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';
import { isLoopback, isOnionName } from '#platform';

export type RegistrationPolicy = 'open' | 'closed';

/** A host name, and everything served under it. */
@Entity('tenants')
export class Tenant {
  @PrimaryGeneratedColumn('identity')
  id!: number;

  @Column('text')
  host!: string;

  @Column('text')
  origin!: string;

  /** Null follows the deployment's default. */
  @Column('text', { nullable: true })
  registration!: RegistrationPolicy | null;

  /** False keeps it to itself: it has no feeds, and exchanges no activities with other servers. */
  @Column('boolean', { default: true })
  isFederated!: boolean;

  /** The origins that its people's searches also ask. */
  @Column('text', { array: true, default: () => "'{}'" })
  searchPeers!: string[];

  @Column('text', { default: 'active' })
  state!: 'active' | 'suspended' | 'deleting';

  /** Null for no limit. */
  @Column('integer', { nullable: true })
  maxPeople!: number | null;

  @Column('integer', { nullable: true })
  maxRepositories!: number | null;

  @Column('boolean', { default: false })
  allowsPseudonyms!: boolean;

  private isOnLoopback?: boolean;

  get isDevelopment(): boolean {
    return (this.isOnLoopback ??= isLoopback(new URL(this.origin)));
  }

  /** It must then do nothing that would show where it runs. */
  get isOnion(): boolean {
    return isOnionName(this.host.replace(/:\d+$/, ''));
  }

  /** Whether this tenant minted the id. */
  owns(uri: string): boolean {
    return uri.startsWith(`${this.origin}/`);
  }
}
