import { applied, type Incoming, type Outcome, rejected } from '#forgefed/engine';
import { endsOf } from '../tie-kinds.js';

/** For a request that names no fitting collection of its recipient: a mistake if it names something of the recipient's, else news. */
export function withoutCollection(incoming: Incoming, named: string | undefined): Outcome {
  const { uri, type } = incoming.recipient;
  if (!named?.startsWith(`${uri}/`)) return applied();
  const collections = endsOf(type).map(({ collection }) => collection);
  return rejected(
    incoming,
    `${named} does not take this ${incoming.activity.type}. A ${type} has: ${collections.join(', ')}.`,
  );
}
