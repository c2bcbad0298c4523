import { Processor } from '@nestjs/bullmq';
import { LaneProcessor, queuesOf, startService } from '#platform';
import { atEnd } from './scratch.js';

/** Works one made-up lane in this process, as a service would. It has no suspects, and so needs no database. */
export async function startWorker(lane, { queues, log, settings }) {
  @Processor(lane.queue)
  class TestProcessor extends LaneProcessor {
    lane = lane;
  }
  const bySettings = () => ({ imports: [queuesOf([TestProcessor])], providers: [TestProcessor] });
  const runtime = { queues, log, settings, database: { source: {} }, readiness: {}, onStop: atEnd };
  await startService({ name: 'test', module: class {}, bySettings }, runtime);
}
