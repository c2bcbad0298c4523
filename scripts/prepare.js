// Builds what is out of date. npm runs it after installing, which is how an install from a git URL gets its build.
import fs from 'node:fs';
import path from 'node:path';
import { npm, refresh } from './stamps.js';

// An install without the development dependencies has no compiler, and uses the build that it was given.
if (fs.existsSync('node_modules/typescript')) {
  const sources = ['apps', 'libs']
    .flatMap((folder) => fs.readdirSync(folder, { recursive: true }).map((file) => path.join(folder, file)))
    .filter((file) => file.endsWith('.ts') && !file.endsWith('.spec.ts'))
    .sort();
  refresh('dist/.built', ['package.json', 'tsconfig.base.json', ...sources], () => {
    console.log('Building…');
    fs.rmSync('dist', { recursive: true, force: true });
    npm('run', '--silent', 'build');
  });
}
