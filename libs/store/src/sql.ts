/** SQL text with its values kept apart. A statement used as a value is spliced in; nothing else ever is. */
export class Statement {
  constructor(
    private readonly fragments: readonly string[],
    private readonly values: readonly unknown[],
  ) {}

  /** Appends the values to `parameters` and returns the text that refers to them. */
  render(parameters: unknown[]): string {
    return this.fragments.reduce((text, fragment, index) => {
      const value = this.values[index - 1];
      return text + (value instanceof Statement ? value.render(parameters) : `$${parameters.push(value)}`) + fragment;
    });
  }
}

export function sql(fragments: TemplateStringsArray, ...values: readonly unknown[]): Statement {
  return new Statement(fragments, values);
}

export function afterMilliseconds(milliseconds: number): Statement {
  return sql`(clock_timestamp() + ${milliseconds}::float8 * interval '1 millisecond')`;
}

/** For a `json` column. Unlike `jsonb` and `text`, that type keeps NUL and lone surrogates. */
export function asJson(value: unknown): Statement {
  return sql`${JSON.stringify(value)}::json`;
}

const ELEMENT_TYPES = { bytea: [17, sql`bytea[]`], json: [114, sql`json[]`] } as const;

/** An array in PostgreSQL's binary form. For documents, the text form would double the bytes and cost a pass at each end. */
export function binaryArray(type: keyof typeof ELEMENT_TYPES, items: readonly Buffer[]): Statement {
  const [oid, cast] = ELEMENT_TYPES[type];
  const bytes = Buffer.allocUnsafe(items.reduce((size, item) => size + 4 + item.length, 20));
  // One dimension, no nulls, the element type, the length and the lower bound.
  let offset = [1, 0, oid, items.length, 1].reduce((at, word) => bytes.writeInt32BE(word, at), 0);
  for (const item of items) offset += 4 + item.copy(bytes, bytes.writeInt32BE(item.length, offset));
  return sql`${bytes}::${cast}`;
}
