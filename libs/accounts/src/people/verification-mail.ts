import { Injectable } from '@nestjs/common';
import { createTransport } from 'nodemailer';
import { Log, Settings, unavailable } from '#platform';
import type { Tenant } from '../tenants/tenant.entity.js';
import { VERIFICATION_HOURS } from './accounts.js';

@Injectable()
export class VerificationMail {
  constructor(
    private readonly settings: Settings,
    private readonly log: Log,
  ) {}

  /** A mail's headers would give an onion tenant away. */
  isEnabledFor(tenant: Tenant): boolean {
    return this.settings.env.BELLOWS_SMTP_URL !== undefined && !tenant.isOnion;
  }

  async send(tenant: Tenant, address: string, username: string, token: string): Promise<void> {
    const { BELLOWS_SMTP_URL: url, BELLOWS_MAIL_FROM: from, BELLOWS_REQUEST_TIMEOUT: timeout } = this.settings.env;
    const transport = createTransport({
      url,
      connectionTimeout: timeout,
      greetingTimeout: timeout,
      socketTimeout: timeout,
    });
    try {
      await transport.sendMail({
        from: from ?? { name: 'Bellows', address: `noreply@${new URL(tenant.origin).hostname}` },
        to: { name: '', address },
        subject: `Verify your account on ${tenant.host}`,
        text: [
          `The account "${username}" was registered on ${tenant.host}.`,
          `To verify it, give this token to your client, or at ${tenant.origin}/forms/verify, within ${VERIFICATION_HOURS} hours:`,
          `token: ${token}`,
          'If that was not you, ignore this message.',
        ].join('\n\n'),
      });
    } catch (error) {
      this.log.warn('The verification mail could not be sent; check BELLOWS_SMTP_URL', error);
      throw unavailable('No account was made, because mail to that address');
    } finally {
      transport.close();
    }
  }
}
