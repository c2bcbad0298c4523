import { exitAfter, serve } from '#platform';
import { apiGateway } from './index.js';

await exitAfter(() => serve(apiGateway));
