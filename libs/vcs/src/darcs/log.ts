import type { Commit, Signoff } from '../git/commit.js';
import { decodeLeniently } from '../text.js';

const ENTITIES: Readonly<Record<string, string>> = { lt: '<', gt: '>', amp: '&', quot: '"', apos: "'" };

const unescaped = (xml = ''): string => xml.replace(/&(\w+);/g, (entity, name: string) => ENTITIES[name] ?? entity);

/** Reads `darcs log --xml-output`. Darcs escapes every quote and bracket, so patterns are enough. */
export function readPatches(output: Buffer): Commit[] {
  const pattern =
    /<patch author='([^']*)' date='(\d*)'[^>]* hash='(\w+)'>\s*<name>([^<]*)<\/name>\s*(?:<comment>([^<]*))?/g;
  return [...decodeLeniently(output).matchAll(pattern)].map(([, who, date = '', hash = '', name, comment]) => {
    const author = signoffOf(unescaped(who), date);
    const description = unescaped(comment)
      .replace(/^Ignore-this: \w+/, '')
      .trim();
    return { hash, author, committer: author, title: unescaped(name), description };
  });
}

function signoffOf(who: string, date: string): Signoff {
  const at = new Date(date.replace(/^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)$/, '$1-$2-$3T$4:$5:$6Z'));
  const email = /[^\s<>]{1,64}@[^\s<>]+/.exec(who.slice(0, 1000))?.[0] ?? '';
  return { name: who.split('<')[0]?.trim() ?? '', email, at: Number.isNaN(at.getTime()) ? undefined : at };
}
