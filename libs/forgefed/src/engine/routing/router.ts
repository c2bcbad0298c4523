/** Which activities a handler takes. */
export interface Route<Subject = unknown> {
  readonly activities: readonly string[];
  /** Types of the activity's object. Any, if left out. */
  readonly objects?: Iterable<string>;
  /** Only where the object is the recipient itself. */
  readonly about?: 'recipient';
  /** Types of the local actor that receives it. Any, if left out. */
  readonly recipients?: Iterable<string>;
  /** A further condition. A route whose condition holds goes before all that have none. */
  readonly when?: (subject: Subject) => boolean;
}

export const ANY = '*';

/** Stands for the type of an object that is given only by its id. */
export const UNTYPED = 'an id';

/** Stands for the object's type when the object is the recipient. */
export const ITSELF = 'the recipient';

function* keysOf({
  activities,
  about,
  objects = [about ? ITSELF : ANY],
  recipients = [ANY],
}: Route<never>): Generator<string> {
  for (const recipient of recipients) {
    for (const activity of activities) for (const object of objects) yield `${recipient} ${activity} ${object}`;
  }
}

/** The most specific route wins. */
export class Registry<Subject, Handler extends { readonly route: Route<Subject> }> {
  private readonly conditional = new Map<string, { keys: Set<string>; handler: Handler }[]>();
  private readonly handlers = new Map<string, Handler>();

  constructor(handlers: readonly Handler[]) {
    for (const handler of handlers.filter(({ route }) => route.when)) {
      const keys = new Set(keysOf(handler.route));
      for (const activity of handler.route.activities)
        this.conditional.set(activity, [...(this.conditional.get(activity) ?? []), { keys, handler }]);
    }
    for (const handler of handlers.filter(({ route }) => !route.when)) {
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

  find(activity: string, object = UNTYPED, recipient = ANY, subject?: Subject): Handler | undefined {
    const candidates = [recipient, ANY].flatMap((by) => [`${by} ${activity} ${object}`, `${by} ${activity} ${ANY}`]);
    const claim =
      subject &&
      this.conditional
        .get(activity)
        ?.find(({ keys, handler }) => candidates.some((key) => keys.has(key)) && handler.route.when?.(subject));
    return claim ? claim.handler : this.handlers.get(candidates.find((key) => this.handlers.has(key)) ?? '');
  }
}
