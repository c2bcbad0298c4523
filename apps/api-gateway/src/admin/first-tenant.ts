import { Injectable, type OnApplicationBootstrap } from '@nestjs/common';
import { Tenants } from '#accounts';
import { Provisioning } from '#forgefed/resources';
import { Problem, Settings, SetupError } from '#platform';

@Injectable()
export class FirstTenant implements OnApplicationBootstrap {
  constructor(
    private readonly tenants: Tenants,
    private readonly provisioning: Provisioning,
    private readonly settings: Settings,
  ) {}

  async onApplicationBootstrap(): Promise<void> {
    const { url } = this.settings;
    const existing = await this.tenants.byHost(url.host);
    if (existing && existing.origin !== url.origin) {
      throw new SetupError(
        `BELLOWS_URL must stay ${existing.origin}: the ids that this tenant has minted are permanent.`,
      );
    }
    if (existing) return;
    await this.provisioning.createTenant(url).catch((error: unknown) => {
      // Another replica got there first.
      if (!(error instanceof Problem && error.code === 'tenant-exists')) throw error;
    });
  }
}
