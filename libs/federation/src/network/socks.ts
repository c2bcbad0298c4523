import { SocksClient } from 'socks';
import { buildConnector } from 'undici';
import { bareHostname, messageOf } from '#platform';

/** Connects through a SOCKS5 proxy, which is given the host's name, so that nothing is looked up here. Tor gives each `user` circuits of its own. */
export function socksConnector(proxyUrl: string, user: string, timeout: number): buildConnector.connector {
  const url = new URL(proxyUrl);
  const proxy = {
    type: 5 as const,
    host: bareHostname(url),
    port: Number(url.port || 1080),
    userId: decodeURIComponent(url.username) || user,
    password: decodeURIComponent(url.password) || 'bellows',
  };
  const secure = buildConnector({ timeout });
  return (options, done) => {
    const isTls = options.protocol === 'https:';
    const destination = { host: options.hostname, port: Number(options.port) || (isTls ? 443 : 80) };
    SocksClient.createConnection({ command: 'connect', proxy, destination, timeout }).then(
      ({ socket }) => (isTls ? secure({ ...options, httpSocket: socket }, done) : done(null, socket.setNoDelay())),
      // A reason can end up in a Reject, and the library's may name the proxy's host.
      (error: unknown) =>
        done(
          new Error(
            /rejected connection - \w+|timed out/.exec(messageOf(error))?.[0].replace(/^/, 'The SOCKS proxy ') ??
              'The SOCKS proxy cannot be reached.',
          ),
          null,
        ),
    );
  };
}
