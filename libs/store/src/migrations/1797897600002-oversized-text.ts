import type { QueryRunner } from 'typeorm';
import { Irreversible } from './forward-migration.js';

const MAX_HTML_LENGTH = 1024 * 1024;
const ENTITIES: Readonly<Record<string, string>> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '\n': '<br />' };

interface Text {
  readonly content?: unknown;
  readonly mediaType?: unknown;
  readonly source?: { readonly content?: unknown } | null;
}

/**
 * Rendering had no limit, so a few kilobytes of Markdown could be stored as tens of megabytes of HTML. Such a text is
 * shown as it was written from now on. One that has no source keeps its words.
 */
export class OversizedText1797897600002 extends Irreversible {
  /** Row by row and outside SQL, whose JSON functions refuse a NUL. */
  async up(runner: QueryRunner): Promise<void> {
    const rewrite = async (keys: string, read: string, write: string): Promise<void> => {
      for (const row of (await runner.query(keys)) as Record<string, unknown>[]) {
        const key = Object.values(row);
        const [{ json }] = (await runner.query(read, key)) as [{ json: string }];
        const document: unknown = JSON.parse(json, (_name, value: Text | null) => value && shortened(value));
        await runner.query(write, [...key, JSON.stringify(document)]);
      }
    };
    await rewrite(
      `SELECT id FROM items WHERE pg_column_size(properties) > 4000 AND octet_length(properties::text) > ${MAX_HTML_LENGTH}`,
      'SELECT properties::text AS json FROM items WHERE id = $1',
      'UPDATE items SET properties = $2 WHERE id = $1',
    );
    await rewrite(
      `SELECT tenant_id, uri FROM objects WHERE octet_length(document) > ${MAX_HTML_LENGTH}`,
      `SELECT convert_from(document, 'UTF8') AS json FROM objects WHERE tenant_id = $1 AND uri = $2`,
      `UPDATE objects SET document = convert_to($3, 'UTF8') WHERE tenant_id = $1 AND uri = $2`,
    );
  }
}

function shortened(text: Text): Text {
  const { content, mediaType, source } = text;
  if (typeof content !== 'string' || content.length <= MAX_HTML_LENGTH || mediaType !== 'text/html') return text;
  if (typeof source?.content !== 'string')
    return { ...text, content: content.replace(/(?:<[^<>]*>\s*)+/g, ' ').trim() };
  return { ...text, content: `<p>${source.content.replace(/[&<>\n]/g, (found) => ENTITIES[found] ?? found)}</p>` };
}
