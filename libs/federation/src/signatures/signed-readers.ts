import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import type { HttpRequest } from '#http-signatures';
import { Settings, unavailable } from '#platform';
import { PeerRules } from '../moderation/peer-rules.js';
import { KeyVerifier } from './key-verifier.js';
import { claimOf, screen } from './screening.js';

@Injectable()
export class SignedReaders {
  constructor(
    private readonly keys: KeyVerifier,
    private readonly rules: PeerRules,
    private readonly settings: Settings,
  ) {}

  /** The remote actor that signed a GET. A bad signature makes a stranger, who is shown what is public. */
  async identify(tenant: Tenant, request: HttpRequest): Promise<string | undefined> {
    const signature = screen(tenant, request, undefined, this.settings);
    if (!signature.ok) return undefined;
    const verdict = await this.keys.verify({ tenant }, claimOf(signature.value, request, new Date()));
    // A 404 would tell the peer to give up on something that it may well be allowed to read.
    if (verdict.kind === 'later') throw unavailable('The key that signed this request');
    return verdict.kind === 'verified' && !(await this.rules.isBlocked(tenant, verdict.signer))
      ? verdict.signer
      : undefined;
  }
}
