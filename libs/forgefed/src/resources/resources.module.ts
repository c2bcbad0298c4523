import { Module } from '@nestjs/common';
import { AccessModule } from '#forgefed/access';
import { Feeds } from './actors/feed-actors.js';
import { OwnTrackers } from './actors/own-trackers.js';
import { Lookup } from './documents/lookup.js';
import { Resources } from './factories/resources.js';
import { AttachedRepositories } from './forges/attached-repositories.js';
import { ForgeWebhooks } from './forges/forge-webhooks.js';
import { ProfileEditor } from './people/profile-editor.js';
import { Provisioning } from './people/provisioning.js';
import { Pseudonyms } from './people/pseudonyms.js';
import { RepositoriesModule } from './repositories/repositories.module.js';
import { Upstreams } from './repositories/upstreams.js';
import { VcsAccess } from './repositories/vcs-access.js';
import { EditRequests } from './settings/edit-requests.js';
import { ResourceEditor } from './settings/resource-editor.js';
import { SshKeys } from './ssh/ssh-keys.js';
import { SshListener } from './ssh/ssh-listener.js';

const providers = [
  AttachedRepositories,
  EditRequests,
  Feeds,
  ForgeWebhooks,
  Lookup,
  OwnTrackers,
  ProfileEditor,
  Provisioning,
  Pseudonyms,
  ResourceEditor,
  Resources,
  SshKeys,
  SshListener,
  Upstreams,
  VcsAccess,
];

/** People, factories, repositories and the other actors that a tenant hosts. */
@Module({
  imports: [AccessModule, RepositoriesModule],
  providers,
  exports: [AccessModule, RepositoriesModule, ...providers],
})
export class ResourcesModule {}
