import { Module } from '@nestjs/common';
import { ResourcesModule } from '#forgefed/resources';
import { SshServer } from './ssh-server.js';
import { SshSessions } from './ssh-sessions.js';

/** Git and Darcs over SSH. */
@Module({ imports: [ResourcesModule], providers: [SshServer, SshSessions] })
export class SshModule {}
