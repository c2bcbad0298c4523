import { Module } from '@nestjs/common';
import { DirectoryModule } from './directory.module.js';
import { FeedSubscriber } from './feeds/feed.subscriber.js';
import { FeedWriter } from './feeds/feed-writer.js';
import { SearchSubscriber } from './search/search.subscriber.js';
import { WebhookSubscriber } from './webhooks/webhook.subscriber.js';

/** Those who read the domain events. */
@Module({ imports: [DirectoryModule], providers: [FeedWriter, FeedSubscriber, SearchSubscriber, WebhookSubscriber] })
export class SubscribersModule {}
