import { Module } from '@nestjs/common';
import { DirectoryModule } from '#forgefed/discovery';
import { RequestsModule } from '../requests/requests.module.js';
import { BrowseController } from './browse.controller.js';
import { NodeinfoController } from './nodeinfo.controller.js';
import { SearchController } from './search.controller.js';
import { WebfingerController } from './webfinger.controller.js';

/** How things are found: WebFinger, NodeInfo, browsing and search. */
@Module({
  imports: [DirectoryModule, RequestsModule],
  controllers: [BrowseController, NodeinfoController, SearchController, WebfingerController],
})
export class DiscoveryApiModule {}
