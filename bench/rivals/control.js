import http from 'node:http';

/** Serves a rival: `/count` and `/fan-out` are the benchmark's controls, and the rest is the rival's own. */
export function serve({ count, fanOut, handle }) {
  const server = http.createServer(async (request, response) => {
    const body = request.method === 'POST' ? Buffer.concat(await request.toArray()) : undefined;
    if (request.url === '/count') return response.end(String(count()));
    if (request.url === '/fan-out') return response.end(await fanOut(JSON.parse(body)).then(() => ''));
    return handle(request, body, response);
  });
  server.listen(process.env.PORT, '127.0.0.1');
}
