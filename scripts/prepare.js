// Builds what is out of date. npm runs it after installing, which is how an install from a git URL gets its build.
import fs from 'node:fs';
import { build } from './projects.js';

// An install without the development dependencies has no compiler, and uses the build that it was given.
if (fs.existsSync('node_modules/typescript')) await build();
