import type { LocalActor, Outgoing } from '#federation';
import type { Item } from '../items/item.js';

/** Tells the tracker of the other ticket. A private tracker tells nobody what it depends on. */
export function dependencyNews(
  tracker: LocalActor,
  { uri, properties }: Item<'TicketDependency'>,
  type: 'Add' | 'Remove',
): Outgoing[] {
  const { subject, relationship, object: target, objectManagedBy: other } = properties;
  if (other === undefined || other === tracker.uri || tracker.visibility === 'private') return [];
  const object = { id: uri, type: 'TicketDependency', subject, relationship, object: target };
  return [{ from: tracker, document: { type, to: [other], object, target }, isPublic: true }];
}
