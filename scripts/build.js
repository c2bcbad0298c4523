// Builds the projects that are named, such as libs/store, or else all of them. Runs on Node 20.
import { build } from './projects.js';

try {
  await build(process.argv.length > 2 ? process.argv.slice(2) : undefined);
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
}
