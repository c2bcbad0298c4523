import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import type { LocalActor } from '../actors/local-actors.js';
import { KeyRing, type Signers } from './key-ring.js';

@Injectable()
export class SigningKeys {
  constructor(private readonly keyRing: KeyRing) {}

  async current(_tenant: Tenant, actor: LocalActor): Promise<Signers> {
    const [keys] = await this.keyRing.published(actor);
    return this.keyRing.signers(actor, keys);
  }
}
