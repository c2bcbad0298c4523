import {
  ADDRESSING,
  idOf,
  idsOf,
  isList,
  isObject,
  type Json,
  type JsonObject,
  objectOf,
  omit,
  typeOf,
} from '#activitystreams';

/** Says whether the thing with this id has been deleted. */
export type IsDeleted = (id: string | undefined) => boolean;

/** What ties an activity to others, which later ones, such as an Undo, may still need. */
const REFERENCES = [
  'id',
  '@id',
  'actor',
  'target',
  'origin',
  'context',
  'result',
  'fulfills',
  'capability',
  ...ADDRESSING,
];

/** Others still depend on these: for their access, to learn of the deletion, or to know why they were refused. */
const OUTLIVE_THEIR_ACTOR = ['Grant', 'Revoke', 'Delete', 'Reject'];

const tombstoneOf = (object: JsonObject): JsonObject =>
  typeOf(object) === 'Tombstone' ? object : { id: idOf(object), type: 'Tombstone', formerType: typeOf(object) };

/** The activity with its ids, and none of its words. */
export function outlineOf(activity: JsonObject): JsonObject {
  const each = (value: Json | undefined, change: (item: Json) => Json | undefined): Json | undefined =>
    isList(value) ? value.map((item) => change(item) ?? null) : value && change(value);
  return {
    '@context': activity['@context'],
    type: typeOf(activity),
    published: activity.published,
    ...Object.fromEntries(
      REFERENCES.map((name) => [name, each(activity[name], (item) => (isObject(item) ? idOf(item) : item))]),
    ),
    object: each(activity.object, (item) => (isObject(item) ? tombstoneOf(item) : item)),
  };
}

/** The activity without the text of what is deleted. It is the same object if there is nothing to take out. */
export function redact(activity: JsonObject, isDeleted: IsDeleted): JsonObject {
  const type = typeOf(activity) ?? '';
  const isAboutDeleted =
    (isDeleted(idOf(activity.actor)) && !OUTLIVE_THEIR_ACTOR.includes(type)) ||
    (['Create', 'Update', 'Edit'].includes(type) && isDeleted(idOf(activity.object))) ||
    (['Offer', 'Add'].includes(type) && offersNewObject(activity) && isDeleted(idOf(activity.target)));
  if (isAboutDeleted) return outlineOf(activity);

  let buried = 0;
  const visit = (value: Json): Json => {
    if (isList(value)) return value.map(visit);
    if (!isObject(value)) return value;
    if (typeOf(value) === 'Tombstone' || !isDeleted(idOf(value.id ?? value['@id']))) return inside(value);
    buried++;
    return tombstoneOf(value);
  };
  const inside = (node: JsonObject): JsonObject =>
    Object.fromEntries(
      Object.entries(node).map(([name, value]) => [name, name === '@context' ? value : value && visit(value)]),
    );
  const redacted = inside(activity);
  // These would no longer verify.
  return buried > 0 ? omit(redacted, 'proof', 'signature') : activity;
}

/** Its object gets an id only from whoever accepts it. */
const offersNewObject = ({ object }: JsonObject): boolean =>
  objectOf(object) !== undefined && idOf(object) === undefined;

/** Every id whose deletion could change what `redact` gives, and the results that an Accept names. */
export function subjectsOf(activity: JsonObject): Set<string> {
  const ids = new Set(idsOf(activity.result));
  redact(activity, (id) => {
    if (id !== undefined) ids.add(id);
    return false;
  });
  return ids;
}
