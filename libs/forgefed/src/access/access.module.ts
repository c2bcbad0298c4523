import { Module } from '@nestjs/common';
import { EngineModule, Policy } from '#forgefed/engine';
import { Managers } from './addressing/managers.js';
import { Invitations } from './collaborators/invitations.js';
import { GrantsModule } from './grants/grants.module.js';
import { AccessPolicy } from './policy.js';
import { Delegation } from './ties/delegation.js';
import { RenewalLane } from './ties/renewal.lane.js';
import { TieChanges } from './ties/tie-changes.js';
import { TieCollections } from './ties/tie-collections.js';
import { Ties } from './ties/ties.js';
import { TrackerLinks } from './ties/tracker-links.js';

const providers = [
  Delegation,
  Invitations,
  Managers,
  RenewalLane,
  TieChanges,
  TieCollections,
  Ties,
  TrackerLinks,
  { provide: Policy, useClass: AccessPolicy },
];

/** Collaborators, links between resources, and the Grants that follow from them. */
@Module({ imports: [EngineModule, GrantsModule], providers, exports: [EngineModule, GrantsModule, ...providers] })
export class AccessModule {}
