// Reads every JSON document under a folder with libs/activitystreams, writes it back, and reports any loss.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { ACTIVITY_TYPES, parseActivity, readDocument, typeOf, writeDocument } from '#activitystreams';

const [folder] = process.argv.slice(2);
if (!folder || !fs.statSync(folder, { throwIfNoEntry: false })?.isDirectory()) {
  console.error('Usage: npm run corpus -- <folder of .json documents>');
  process.exit(2);
}

/** Through the activity parser where it applies, so that a loss there shows too. */
function roundTrip(bytes) {
  const read = readDocument(bytes);
  assert.ok(read.ok, read.reason);
  const activity = ACTIVITY_TYPES.has(typeOf(read.value)) ? parseActivity(read.value) : undefined;
  return writeDocument(activity?.ok ? activity.value.document : read.value);
}

const files = fs.readdirSync(folder, { recursive: true }).filter((file) => file.endsWith('.json'));
let failed = 0;
for (const file of files) {
  const bytes = fs.readFileSync(path.join(folder, file));
  try {
    assert.deepEqual(JSON.parse(roundTrip(bytes)), JSON.parse(new TextDecoder().decode(bytes)));
  } catch (error) {
    failed++;
    console.error(`${file}: ${error.message}`);
  }
}
console.log(`corpus: ${files.length - failed} passed, ${failed} failed`);
process.exitCode = failed > 0 || files.length === 0 ? 1 : 0;
