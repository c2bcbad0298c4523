import { spawn } from 'node:child_process';
import { once } from 'node:events';
import http from 'node:http';
import { WorkTree } from './git.js';
import { atEnd } from './scratch.js';

/** Serves working copies with git's own `http-backend`, as any plain git host does. */
export async function startGitServer() {
  const trees = new Map<string, WorkTree>();
  const server = {
    origin: '',
    paths: [] as string[],
    /** Returns true if it has answered by itself. */
    intercept: (() => false) as (request: http.IncomingMessage, response: http.ServerResponse) => unknown,
    serve(tree: WorkTree) {
      const name = `${trees.size}.git`;
      trees.set(name, tree);
      return `${server.origin}/${name}`;
    },
  };
  const listener = http.createServer(async (request, response) => {
    const { pathname, search } = new URL(request.url!, server.origin);
    server.paths.push(pathname);
    if (server.intercept(request, response)) return;
    const [, name, ...rest] = pathname.split('/');
    if (!trees.has(name)) return void response.writeHead(404).end();
    const env = {
      PATH: process.env.PATH,
      GIT_PROJECT_ROOT: trees.get(name)!.folder,
      GIT_HTTP_EXPORT_ALL: '1',
      PATH_INFO: `/.git/${rest.join('/')}`,
      QUERY_STRING: search.slice(1),
      REQUEST_METHOD: request.method,
      CONTENT_TYPE: request.headers['content-type'],
      HTTP_CONTENT_ENCODING: request.headers['content-encoding'],
      HTTP_GIT_PROTOCOL: request.headers['git-protocol'] as string,
    };
    const backend = spawn('git', ['http-backend'], { env, stdio: ['pipe', 'pipe', 'ignore'] });
    request.pipe(backend.stdin.on('error', () => undefined));
    const output = Buffer.concat(await backend.stdout.toArray());
    const end = output.indexOf('\r\n\r\n');
    const { Status = '200', ...headers } = Object.fromEntries(
      String(output.subarray(0, end))
        .split('\r\n')
        .map((line) => line.split(': ')),
    );
    response.writeHead(Number.parseInt(Status), headers).end(output.subarray(end + 4));
  });
  await once(listener.listen(0, '127.0.0.1'), 'listening');
  server.origin = `http://127.0.0.1:${(listener.address() as { port: number }).port}`;
  atEnd(() => listener.close().closeAllConnections());
  return server;
}
