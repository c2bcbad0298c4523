import Papa from 'papaparse';
import { decodeText, invalid, isUri, originOf, type Parsed, parsed } from '#activitystreams';
import { printable } from '#platform';
import type { PeerRule } from './peer-rules.js';

export interface ServerList {
  readonly rules: readonly PeerRule[];
  readonly skipped: readonly { readonly row: number; readonly value: string; readonly reason: string }[];
}

/** A domain as people write it, in the form that rules are matched in. An address with a path is an actor's id. */
export function parseTarget(given: string): Parsed<string> {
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
  const { data, errors } = Papa.parse<string[]>(text, { delimiter, newline: '\n' });
  const unclosed = errors.find(({ code }) => code === 'MissingQuotes');
  if (unclosed) return invalid(`Row ${(unclosed.row ?? 0) + 1} opens a quotation that is never closed.`);

  const rows = data.map((cells) => cells.map((cell) => cell.trim()));
  const namesIn = (cells: readonly string[] = []): string[] =>
    cells.map((cell) => cell.toLowerCase().replace(/^#/, '').replace(/\s/g, '_'));
  const headerAt = rows.findIndex((cells) => namesIn(cells).includes('domain'));
  const [domain = -1, severity = -1, comment = -1] = ['domain', 'severity', 'public_comment'].map((name) =>
    namesIn(rows[headerAt]).indexOf(name),
  );

  const list = { rules: [] as PeerRule[], skipped: [] as ServerList['skipped'][number][] };
  for (const [index, cells] of rows.entries()) {
    const value = (cells[Math.max(domain, 0)] ?? '').replace(/\s+#.*/, '');
    if (index <= headerAt || value === '' || /^(?:#|sep=)/i.test(value)) continue;
    const level = cells[severity]?.normalize('NFKC').toLowerCase().replace(/\.$/, '') ?? '';
    const target = ['', 'suspend'].includes(level)
      ? parseTarget(value)
      : invalid(`Its severity is "${printable(level, 50)}", and only "suspend" is a block.`);
    if (target.ok)
      list.rules.push({ target: target.value, comment: (cells[comment] ?? '').replace(/^'(?=[=+\-@])/, '') });
    else list.skipped.push({ row: index + 1, value: printable(value, 200), reason: target.reason });
  }
  return parsed(list);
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
