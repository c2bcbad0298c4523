import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import net from 'node:net';
import { type BeforeApplicationShutdown, Injectable } from '@nestjs/common';
import ssh2, { type AuthContext, type Connection, type Session as SshSession } from 'ssh2';
import { normalUsername } from '#accounts';
import { Secrets } from '#federation';
import { fingerprintOf, SshKeys, SshListener } from '#forgefed/resources';
import { Log, messageOf, printable, Settings, SetupError } from '#platform';
import { newSshKeyPair } from '#sealed';
import { gitProtocolIn } from '#vcs';
import { SshSessions } from './ssh-sessions.js';

const SIGN_IN_DEADLINE_MS = 30_000;
const IDLE_MS = 600_000;
const MAX_SESSIONS = 10;

/** Below the ports that systems hand out for outgoing connections, so that it is still free at the next start. */
const anyPort = (): number => randomInt(20_000, 30_000);

/**
 * Takes git and Darcs over SSH. Who a key belongs to depends on the repository and the Grant in the command, which comes
 * later. So the user `git` is let in with any key that it proves, and each command is authorised by itself.
 */
@Injectable()
export class SshServer implements BeforeApplicationShutdown {
  private readonly sockets = new Set<net.Socket>();
  private readonly running = new Set<Promise<void>>();
  private server: net.Server | undefined;

  constructor(
    private readonly secrets: Secrets,
    private readonly listener: SshListener,
    private readonly keys: SshKeys,
    private readonly sessions: SshSessions,
    private readonly settings: Settings,
    private readonly log: Log,
  ) {}

  async start(): Promise<void> {
    const { BELLOWS_SSH: isOn, BELLOWS_SSH_PORT: chosen, BELLOWS_SSH_ADDRESS: address } = this.settings.env;
    if (!isOn) return this.listener.record(undefined);
    const hostKeys = [await this.secrets.readOrMake('ssh host key', () => newSshKeyPair().private)];
    const server = (this.server = net.createServer({ noDelay: true }, (socket) => this.greet(socket, hostKeys)));
    for (let port = chosen ?? (await this.listener.lastPort()) ?? anyPort(); ; port = anyPort()) {
      try {
        await once(server.listen(port, this.settings.listenHost), 'listening');
        return await this.listener.record({ port, address });
      } catch (error) {
        if (chosen === undefined && (error as NodeJS.ErrnoException).code === 'EADDRINUSE') continue;
        throw new SetupError(`Cannot take SSH on port ${port}; change BELLOWS_SSH_PORT. ${messageOf(error)}`);
      }
    }
  }

  async beforeApplicationShutdown(): Promise<void> {
    this.server?.close();
    await Promise.all(this.running);
    for (const socket of this.sockets) socket.end();
  }

  private greet(socket: net.Socket, hostKeys: string[]): void {
    const deadline = setTimeout(() => socket.destroy(), SIGN_IN_DEADLINE_MS);
    this.sockets.add(socket);
    socket
      .setTimeout(IDLE_MS, () => socket.destroy())
      .on('close', () => {
        clearTimeout(deadline);
        this.sockets.delete(socket);
      });
    new ssh2.Server({ hostKeys }, (connection) =>
      this.converse(connection.on('ready', () => clearTimeout(deadline))),
    ).injectSocket(socket);
  }

  private converse(connection: Connection): void {
    let [fingerprint, open] = ['', 0];
    connection.on('error', (error) => this.log.debug('An SSH connection failed', { error: error.message }));
    connection.on('authentication', (context) => {
      const admit = (admitted: string | undefined): void => {
        if (admitted === undefined) return context.reject(['publickey']);
        fingerprint = admitted;
        context.accept();
      };
      this.check(context).then(admit, () => admit(undefined));
    });
    connection.on('session', (accept, reject) => {
      if (open >= MAX_SESSIONS) return reject();
      open++;
      this.serve(
        accept().on('close', () => open--),
        fingerprint,
      );
    });
  }

  /** The fingerprint of a key that will do. A client first asks without a signature, and that admits nobody. */
  private async check(context: AuthContext): Promise<string | undefined> {
    if (context.method !== 'publickey') return undefined;
    const { username, blob, signature, hashAlgo } = context;
    const key = ssh2.utils.parseKey(context.key.data);
    if (key instanceof Error || key.type === 'ssh-dss') return undefined;
    // It returns an Error, which is truthy, for a signature that it cannot read.
    if (signature && (key.verify(blob ?? Buffer.of(), signature, hashAlgo) as boolean | Error) !== true)
      return undefined;
    const fingerprint = fingerprintOf(key.getPublicSSH());
    return username === 'git' || (await this.keys.isKeyOf(normalUsername(printable(username)), fingerprint))
      ? fingerprint
      : undefined;
  }

  private serve(session: SshSession, fingerprint: string): void {
    let protocol: string | undefined;
    const run = (channel: ssh2.ServerChannel, line: string): void => {
      const running = this.sessions
        .run(
          channel.on('error', () => undefined),
          line,
          fingerprint,
          protocol,
        )
        .catch(() => undefined)
        .finally(() => this.running.delete(running));
      this.running.add(running);
    };
    session.on('env', (accept: (() => void) | undefined, _reject, { key, val }) => {
      if (key === 'GIT_PROTOCOL') protocol = gitProtocolIn(val);
      accept?.();
    });
    session.on('exec', (accept, _reject, { command }) => run(accept(), command));
    session.on('shell', (accept) => run(accept(), ''));
  }
}
