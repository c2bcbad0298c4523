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
