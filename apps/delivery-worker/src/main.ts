import { exitAfter, serve } from '#platform';
import { deliveryWorker } from './index.js';

await exitAfter(() => serve(deliveryWorker));
