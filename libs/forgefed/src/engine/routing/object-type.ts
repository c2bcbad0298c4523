import { idOf, type JsonObject, objectOf, termOf, textOf, typeOf } from '#activitystreams';
import { isMagnet } from '#sealed';

/** The type of an object that is given only by its id, or not at all. */
export const UNTYPED = 'untyped';

/** The type of an object that is a magnet URI. It can be anything, and only those who open it know what. */
export const MAGNET = 'magnet URI';

/** The type that routes know an activity's object by. That of a Grant is its role. */
export function objectTypeOf({ type, object }: JsonObject): string {
  if (isMagnet(idOf(object) ?? textOf(objectOf(object)?.id ?? object))) return MAGNET;
  return typeOf(objectOf(object)) ?? (termOf(type) === 'Grant' ? termOf(object) : undefined) ?? UNTYPED;
}

/** These answer another activity or take it back. That one is their antecedent. */
export const hasAntecedent = (type: string): boolean => type === 'Accept' || type === 'Reject' || type === 'Undo';
