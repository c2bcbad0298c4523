import { Module } from '@nestjs/common';
import { FederationModule } from '#federation';
import { ClientApiModule } from '../client/client.module.js';
import { ConsoleModule } from '../console/console.module.js';
import { BrowserSessions } from './browser-sessions.js';
import { ConsoleController } from './console.controller.js';
import { DocumentPagesController } from './documents.controller.js';
import { FormsController } from './forms.controller.js';
import { PersonalPagesController } from './personal.controller.js';

/** The routes that a browser visits. What they show is in libs/pages. */
@Module({
  imports: [FederationModule, ClientApiModule, ConsoleModule],
  controllers: [ConsoleController, DocumentPagesController, FormsController, PersonalPagesController],
  providers: [BrowserSessions],
})
export class PagesModule {}
