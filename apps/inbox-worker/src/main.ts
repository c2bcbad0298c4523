import { exitAfter, serve } from '#platform';
import { inboxWorker } from './index.js';

await exitAfter(() => serve(inboxWorker));
