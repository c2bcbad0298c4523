import { runCleanups } from './scratch.js';

afterAll(runCleanups);
