import { Module } from '@nestjs/common';
import { ResourcesModule } from '#forgefed/resources';
import { FeedEntries } from './feeds/feed-entries.js';
import { Directory } from './search/directory.js';
import { Search } from './search/search.js';
import { SearchIndex } from './search/search-index.js';

const providers = [Directory, FeedEntries, Search, SearchIndex];

/** What people find things by: feeds, the directory and search. */
@Module({ imports: [ResourcesModule], providers, exports: [ResourcesModule, ...providers] })
export class DirectoryModule {}
