import { isObject, jsonOf } from '#activitystreams';

/** Remote text may hold what a terminal would obey, or what would turn a line round. */
export const harmless = (text: string): string => text.replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]+/gu, ' ');

export const harmlessLines = (text: string): string =>
  text
    .split(/\r?\n/)
    .map((line) => harmless(line.replaceAll('\t', '    ')))
    .join('\n');

/** A document is printed as its server gave it. JSON escapes only the first half of the control characters. */
export const harmlessJson = (value: unknown, indent = 2): string =>
  JSON.stringify(value, (_name, each: unknown) => (isObject(each) ? jsonOf(each) : each), indent).replace(
    /[\u007f-\u009f\u202a-\u202e\u2066-\u2069]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );

function cell(value: unknown): string {
  if (value === null || value === undefined) return '-';
  if (Array.isArray(value)) return value.map(cell).join(', ') || '-';
  return harmless(typeof value === 'string' ? value : JSON.stringify(value));
}

function columns(rows: readonly (readonly string[])[]): string[] {
  const widths = rows.reduce<number[]>(
    (most, row) => row.map(({ length }, index) => Math.max(length, most[index] ?? 0)),
    [],
  );
  return rows.map((row) =>
    row
      .map((text, index) => text.padEnd(widths[index] ?? 0))
      .join('  ')
      .trimEnd(),
  );
}

const isTable = (value: unknown): value is Record<string, unknown>[] =>
  Array.isArray(value) && typeof value[0] === 'object';

/** An answer for people: its plain values as lines, and each list of records as a table. */
export function tabulate(answer: Readonly<Record<string, unknown>>): string {
  const entries = Object.entries(answer);
  const lines = entries
    .filter(([name, value]) => name !== 'items' && !isTable(value))
    .map(([name, value]) => [name, cell(value)]);
  const tables = entries.flatMap(([name, rows]) => {
    if (!isTable(rows)) return name === 'items' ? ['None.'] : [];
    const names = Object.keys(rows[0] ?? {});
    const heading = names.map((each) => each.replace(/[A-Z]/g, ' $&').toUpperCase());
    return columns([heading, ...rows.map((row) => names.map((each) => cell(row[each])))]);
  });
  return [...columns(lines), ...tables].join('\n');
}
