import { HeadraceError, parseOptions, pickOptions, type GivenOptions } from '@headrace/core';

export const METRICS = {
  metricsPort: {
    type: 'integer',
    min: 0,
    optional: true,
    description: 'Serve Prometheus metrics at /metrics on this port. 0 picks a free one.',
  },
  metricsHost: {
    type: 'string',
    optional: true,
    description: 'The address to serve them on (default: 127.0.0.1).',
  },
} as const;

export interface Address {
  readonly host: string;
  readonly port: number;
}

/** Where the flags ask for metrics to be served, if they do. */
export function metricsAddress(flags: GivenOptions): Address | undefined {
  const { metricsPort, metricsHost } = parseOptions(
    METRICS,
    pickOptions(METRICS, flags),
    'The command',
  );
  const refuse = (message: string): never => {
    throw new HeadraceError('INVALID_OPTION', message);
  };
  if (metricsPort === undefined)
    return metricsHost === undefined ? undefined : refuse('--metrics-host needs --metrics-port.');
  if (metricsPort > 65_535) refuse('--metrics-port must be 65535 or less.');
  // To Node, no host means every interface, and an unset shell variable must not come to that.
  if (metricsHost === '') refuse('--metrics-host cannot be empty.');
  return { host: metricsHost ?? '127.0.0.1', port: metricsPort };
}
