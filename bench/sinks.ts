import { once } from 'node:events';
import http from 'node:http';
import { atEnd } from '../e2e/support/scratch.js';

const accept = (response: http.ServerResponse) => response.writeHead(202, { 'content-length': 0 }).end();

/** Many origins that take deliveries and count them. */
export class Sinks {
  readonly origins: string[] = [];
  arrivals = 0;
  private held?: http.ServerResponse[];
  private goal = { count: Infinity, reach: () => {} };

  static async start(origins: number, hang = false) {
    const sinks = new Sinks();
    if (hang) sinks.held = [];
    for (let n = 0; n < origins; n++) {
      const server = http.createServer({ keepAliveTimeout: 60_000 }, (request, response) => {
        request.resume().on('end', () => {
          if (sinks.held) sinks.held.push(response);
          else accept(response);
          if (request.headers.signature && ++sinks.arrivals === sinks.goal.count) sinks.goal.reach();
        });
      });
      await once(server.listen(0, '127.0.0.1'), 'listening');
      sinks.origins.push(`http://127.0.0.1:${(server.address() as { port: number }).port}`);
      atEnd(() => server.close().closeAllConnections());
    }
    return sinks;
  }

  stopHanging() {
    this.held?.forEach(accept);
    this.held = undefined;
  }

  inboxes(count: number) {
    return Array.from({ length: count }, (_, n) => `${this.origins[n % this.origins.length]}/users/${n}/inbox`);
  }

  /** Seconds from starting `cause` until that many more signed deliveries have arrived. */
  async time(count: number, cause: () => Promise<unknown>) {
    const reached = new Promise<number>(
      (resolve) => (this.goal = { count: this.arrivals + count, reach: () => resolve(performance.now()) }),
    );
    const start = performance.now();
    const [end] = await Promise.all([reached, cause()]);
    return (end - start) / 1000;
  }
}
