import { Accounts1797724800000 } from './1797724800000-accounts.js';
import { Federation1797724800001 } from './1797724800001-federation.js';
import { Forgefed1797724800002 } from './1797724800002-forgefed.js';
import { Forwarding1797724800003 } from './1797724800003-forwarding.js';
import { CollectionSizes1797724800004 } from './1797724800004-collection-sizes.js';
import { Access1797724800005 } from './1797724800005-access.js';
import { Trackers1797811200000 } from './1797811200000-trackers.js';
import { Pushes1797811200001 } from './1797811200001-pushes.js';
import { Feeds1797811200002 } from './1797811200002-feeds.js';
import { Operations1797811200003 } from './1797811200003-operations.js';
import { Sealed1797811200004 } from './1797811200004-sealed.js';
import { Sessions1797811200005 } from './1797811200005-sessions.js';
import { ConsoleSessions1797897600000 } from './1797897600000-console-sessions.js';
import { Budgets1797897600001 } from './1797897600001-budgets.js';
import { OversizedText1797897600002 } from './1797897600002-oversized-text.js';
import { WebhookEvents1797984000002 } from './1797984000002-webhook-events.js';
import { DomainEvents1797984000003 } from './1797984000003-domain-events.js';
import { Comments1797984000004 } from './1797984000004-comments.js';
import { RateLimits1797984000005 } from './1797984000005-rate-limits.js';

/** In order. A released migration is never edited. */
export const MIGRATIONS = [
  Accounts1797724800000,
  Federation1797724800001,
  Forgefed1797724800002,
  Forwarding1797724800003,
  CollectionSizes1797724800004,
  Access1797724800005,
  Trackers1797811200000,
  Pushes1797811200001,
  Feeds1797811200002,
  Operations1797811200003,
  Sealed1797811200004,
  Sessions1797811200005,
  ConsoleSessions1797897600000,
  Budgets1797897600001,
  OversizedText1797897600002,
  WebhookEvents1797984000002,
  DomainEvents1797984000003,
  Comments1797984000004,
  RateLimits1797984000005,
];
