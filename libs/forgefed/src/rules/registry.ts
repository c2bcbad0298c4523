/** Which activities a handler takes. */
export interface Route {
  readonly activities: readonly string[];
  /** Types of the activity's object. Any, if left out. */
  readonly objects?: Iterable<string>;
  /** Only where the object is the recipient itself. */
  readonly about?: 'recipient';
  /** Types of the local actor that receives it. Any, if left out. */
  readonly recipients?: Iterable<string>;
}

const ANY = '*';

/** Stands for the object's type when the object is the recipient. */
export const ITSELF = 'the recipient';

function* keysOf({
  activities,
  about,
  objects = [about ? ITSELF : ANY],
  recipients = [ANY],
}: Route): Generator<string> {
  for (const recipient of recipients) {
    for (const activity of activities) for (const object of objects) yield `${recipient} ${activity} ${object}`;
  }
}

/** The most specific route wins, so the order of registration means nothing. */
export class Registry<Handler extends { readonly route: Route }> {
  private readonly handlers = new Map<string, Handler>();

  constructor(handlers: readonly Handler[]) {
    for (const handler of handlers) {
      for (const key of keysOf(handler.route)) {
        const rival = this.handlers.get(key);
        if (rival)
          throw new Error(
            `${rival.constructor.name} and ${handler.constructor.name} both take "${key}". Narrow one route.`,
          );
        this.handlers.set(key, handler);
      }
    }
  }

  find(activity: string, object = ANY, recipient = ANY): Handler | undefined {
    const get = (by: string, of: string): Handler | undefined => this.handlers.get(`${by} ${activity} ${of}`);
    return get(recipient, object) ?? get(recipient, ANY) ?? get(ANY, object) ?? get(ANY, ANY);
  }
}
