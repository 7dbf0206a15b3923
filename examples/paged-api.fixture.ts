import { once } from 'node:events';
import { createServer } from 'node:http';

/**
 * Serves `items` on loopback as `?page=0`, `?page=1` and so on. `faults` gives an HTTP status, or
 * `'cut'`, for the requests with those numbers.
 */
export async function startPagedApi(items: object[], { pageSize = 1, token, faults = {} } = {}) {
  let requests = 0;
  const server = createServer(({ url, headers, socket }, response) => {
    const denied = token !== undefined && headers.authorization !== `Bearer ${token}`;
    const fault = denied ? 401 : faults[++requests];
    if (fault === 'cut') return socket.destroy();
    if (fault) return response.writeHead(fault).end();
    const from = Number(new URL(url, 'http://localhost').searchParams.get('page')) * pageSize;
    const pages = Math.ceil(items.length / pageSize);
    response.end(JSON.stringify({ pages, items: items.slice(from, from + pageSize) }));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${server.address().port}/orders`,
    async stop() {
      server.close().closeAllConnections();
      await once(server, 'close');
    },
  };
}
