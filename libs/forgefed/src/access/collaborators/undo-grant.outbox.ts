import { idOf } from '#activitystreams';
import {
  addressedTo,
  invalidActivity,
  type OutboxHandler,
  OutboxRoute,
  type Plan,
  requiredId,
  type Submission,
} from '#forgefed/engine';

@OutboxRoute({ activity: 'Undo', objectType: 'Grant' })
export class UndoGrantOutboxHandler implements OutboxHandler {
  plan({ document, antecedent }: Submission): Promise<Plan> {
    // An admin is not sent other people's Grants, and so has to say whose they are.
    const issuer = antecedent?.actor ?? idOf(document.context);
    if (issuer === undefined) throw invalidActivity('"context" must be the resource that made the Grant.');
    return Promise.resolve({
      document: addressedTo({ ...document, object: requiredId(document, 'object') }, [issuer]),
      resource: issuer,
    });
  }
}
