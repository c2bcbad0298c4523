import { NONE, type OutboxHandler, OutboxRoute, type Plan, type Submission } from '#forgefed/engine';
import { Posts } from './posts.js';

/** A Note that replies to something may be a comment, which is for the trackers area to find out. */
@OutboxRoute(
  { activity: 'Create', objectType: 'Note', subject: NONE },
  { activity: 'Create', objectType: ['Article', 'Page', 'Question', 'Event', 'Document', 'Image', 'Audio', 'Video'] },
)
export class CreateOutboxHandler implements OutboxHandler {
  constructor(private readonly posts: Posts) {}

  plan(submission: Submission): Promise<Plan> {
    return this.posts.plan(submission);
  }
}
