import { exitAfter, serve } from '#platform';
import { gitHookService } from './index.js';

await exitAfter(() => serve(gitHookService));
