import { fileURLToPath } from 'node:url';

/** Every released commit, by the version of the format that it stores. Today's code must take over from each. */
const COMMITS = { 1: '382279302ee4b75b813d1480e15aa5899ed6fd1e' };

export const RELEASES = Object.entries(COMMITS).map(([format, commit]) => ({
  format: Number(format),
  commit,
  checkout: fileURLToPath(new URL(`../../.releases/${commit}`, import.meta.url)),
}));
