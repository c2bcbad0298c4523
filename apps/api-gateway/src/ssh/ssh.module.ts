import { Module } from '@nestjs/common';
import { ForgefedModule } from '#forgefed';
import { SshServer } from './ssh-server.js';
import { SshSessions } from './ssh-sessions.js';

/** Git and Darcs over SSH. */
@Module({ imports: [ForgefedModule], providers: [SshServer, SshSessions] })
export class SshModule {}
