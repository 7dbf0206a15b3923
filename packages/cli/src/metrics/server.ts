import { once } from 'node:events';
import { createServer, type ServerResponse } from 'node:http';
import { isIPv6, type AddressInfo } from 'node:net';
import { HeadraceError, messageOf } from '@headrace/core';
import type { Registry } from 'prom-client';
import type { Log } from '../output/log.ts';
import type { Address } from './options.ts';

/** Serves a registry at /metrics for as long as the process lives, which it does not prolong. */
export async function serveMetrics(registry: Registry, at: Address, log: Log): Promise<void> {
  const server = createServer((request, response) => {
    if (request.url?.split('?')[0] !== '/metrics') return answer(response, 404, 'See /metrics.\n');
    registry.metrics().then(
      (text) => answer(response, 200, text, registry.contentType),
      (error: unknown) => answer(response, 500, `${messageOf(error)}\n`),
    );
  });
  try {
    await once(server.unref().listen(at), 'listening');
  } catch (cause) {
    throw new HeadraceError(
      'METRICS_UNAVAILABLE',
      `Metrics cannot be served: ${messageOf(cause)}`,
      {
        hint: 'Choose another --metrics-port or --metrics-host.',
        cause,
      },
    );
  }
  // Running out of descriptors for a scrape is no reason to end the run.
  server.on('error', () => undefined);
  const { address, port } = server.address() as AddressInfo;
  const url = `http://${isIPv6(address) ? `[${address}]` : address}:${port}/metrics`;
  log('info', `Metrics are at ${url}`, { type: 'metrics', url });
}

function answer(response: ServerResponse, status: number, text: string, type = 'text/plain'): void {
  response.writeHead(status, { 'content-type': type }).end(text);
}
