import Papa from 'papaparse';
import { decodeText, invalid, isUri, MAX_URI_BYTES, originOf, type Parsed, parsed } from '#activitystreams';
import { printable } from '#platform';
import type { PeerRule } from './peer-rules.js';

export interface ServerList {
  readonly rules: readonly PeerRule[];
  readonly skipped: readonly { readonly row: number; readonly value: string; readonly reason: string }[];
}

export const MAX_LIST_ROWS = 100_000;
export const MAX_ROW_LENGTH = 16_384;

/** A domain as people write it, in the form that rules are matched in. An address with a path is an actor's id. */
export function parseTarget(given: string): Parsed<string> {
  // Normalising a host name, and encoding it, both take quadratic time.
  if (given.length > MAX_URI_BYTES) return invalid(`It is longer than ${MAX_URI_BYTES} characters.`);
  const text = given
    .replace(/\p{Cf}/gu, '')
    .trim()
    .replace(/^(?:\*?\.|@)/, '');
  if (text.includes('*')) return invalid('Its name is hidden behind asterisks.');
  const url = /\s/.test(text) ? null : URL.parse(text.includes('://') ? text : `https://${text}`);
  if (url?.username) return invalid("It is a handle. Give the actor's id, which a search for the handle shows.");
  if (url?.pathname.startsWith('/@'))
    return invalid("It is a profile page. Give the actor's id, which a search for that address shows.");
  const hostname = url?.hostname.replace(/\.$/, '') ?? '';
  const isName = /^(?:(?:[\w-]+\.)+[\w-]+|localhost|\[.+\])$/.test(hostname) && !/^\d+(?:\.\d+){0,2}$/.test(text);
  if (!url || !isName || !originOf(url.href) || !isUri(url.href))
    return invalid('It is neither a domain nor the id of an actor.');
  return parsed(url.pathname === '/' ? hostname + (url.port && `:${url.port}`) : url.href);
}

/** Mastodon's CSV of domain blocks, or a plain list, however a spreadsheet or an editor saved it. */
export function readServerList(bytes: Buffer): Parsed<ServerList> {
  if (['504b0304', 'd0cf11e0'].includes(bytes.toString('hex', 0, 4)))
    return invalid('That is a workbook. Save it as CSV.');
  const text = decode(bytes).replace(/\r\n?/g, '\n');
  const delimiter =
    /^"?sep=(.)/i.exec(text)?.[1] ??
    /^["' ]*#?domain["' ]*([,;\t|])/im.exec(text)?.[1] ??
    /[,;\t]/.exec(text.replace(/^[^.\n]*$|^#.*$/gm, ''))?.[0] ??
    ',';
  const table = readRows(text, delimiter);
  if (!table.ok) return table;

  const rows = table.value;
  const namesIn = (cells: readonly string[] = []): string[] =>
    cells.map((cell) => cell.toLowerCase().replace(/^#/, '').replace(/\s/g, '_'));
  const headerAt = rows.findIndex((cells) => cells.some((cell) => /^#?domain$/i.test(cell)));
  const [domain = -1, severity = -1, comment = -1] = ['domain', 'severity', 'public_comment'].map((name) =>
    namesIn(rows[headerAt]).indexOf(name),
  );

  const list = { rules: [] as PeerRule[], skipped: [] as ServerList['skipped'][number][] };
  for (const [index, cells] of rows.entries()) {
    const value = (cells[Math.max(domain, 0)] ?? '').replace(/(?<!\s)\s+#.*/, '');
    if (index <= headerAt || value === '' || /^(?:#|sep=)/i.test(value)) continue;
    const level = cells[severity]?.slice(0, 100).normalize('NFKC').toLowerCase().replace(/\.$/, '') ?? '';
    const target = ['', 'suspend'].includes(level)
      ? parseTarget(value)
      : invalid(`Its severity is "${printable(level, 50)}", and only "suspend" is a block.`);
    if (target.ok)
      list.rules.push({ target: target.value, comment: (cells[comment] ?? '').replace(/^'(?=[=+\-@])/, '') });
    else list.skipped.push({ row: index + 1, value: printable(value, 200), reason: target.reason });
  }
  return parsed(list);
}

/** In pieces, since after each quoted cell Papa Parse may search all the rest for a separator or a line's end. */
function readRows(text: string, delimiter: string): Parsed<string[][]> {
  const rows: string[][] = [];
  let [read, refusal] = [0, ''];
  const chunk = ({ data, errors }: Papa.ParseResult<string[]>, parser: Papa.Parser): void => {
    const unclosed = errors.find(({ code }) => code === 'MissingQuotes');
    const row = rows.length + (unclosed?.row ?? 0) + 1;
    read += MAX_ROW_LENGTH;
    for (const cells of data) rows.push(cells.map((cell) => cell.trim()));
    if (unclosed) refusal = `Row ${row} opens a quotation that is never closed.`;
    else if (data.length === 0 && read < text.length)
      refusal = `Row ${row} is longer than ${MAX_ROW_LENGTH} characters, or opens a quotation that is never closed.`;
    else if (rows.length - Number(text.endsWith('\n')) > MAX_LIST_ROWS)
      refusal = `It has more than ${MAX_LIST_ROWS} rows. Import it in parts.`;
    if (refusal) parser.abort();
  };
  // The types know of pieces only for files.
  const options = { delimiter, newline: '\n', chunkSize: MAX_ROW_LENGTH, chunk } as Papa.ParseConfig<string[]>;
  Papa.parse(text, options);
  return refusal ? invalid(refusal) : parsed(rows);
}

/** UTF-16 without its mark gives itself away by its zeros. What is not Unicode at all was saved by an older Windows program. */
function decode(bytes: Buffer): string {
  const unmarked = bytes[0] === 0 ? 'utf-16be' : bytes[1] === 0 ? 'utf-16le' : undefined;
  return (unmarked ? undefined : decodeText(bytes)) ?? new TextDecoder(unmarked ?? 'windows-1252').decode(bytes);
}

/** In Mastodon's form, which has no place for actors. A cell that a spreadsheet would take for a formula gets an apostrophe. */
export function writeServerCsv(rules: readonly PeerRule[]): string {
  const fields = ['#domain', '#severity', '#reject_media', '#reject_reports', '#public_comment', '#obfuscate'];
  const rows = rules
    .filter(({ target }) => !originOf(target))
    .map(({ target, comment }) => [target, 'suspend', 'false', 'false', comment, 'false']);
  return `${Papa.unparse([fields, ...rows], { escapeFormulae: /^\s*[=+\-@]/, quotes: (cell: unknown) => String(cell).includes(';'), newline: '\n' })}\n`;
}
