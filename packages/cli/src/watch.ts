import type { GivenOptions } from '@headrace/core';
import type { RunEvent } from '@headrace/engine';
import { metricsAddress } from './metrics/options.ts';
import { checkedLog, logOf, type Log, type LogFlags } from './output/log.ts';
import type { Unit } from './output/units.ts';
import type { Display } from './progress/display.ts';
import { LineDisplay } from './progress/lines.ts';

export type Listener = (event: RunEvent) => void;

/** Prints notices, and nothing else. */
export function noticePrinter(flags: LogFlags): Listener {
  const log = logOf(flags);
  return (event) => {
    if (event.type === 'notice') log('warn', event.message, { type: 'notice' });
  };
}

/** Calls `run` with a listener that shows its events as the flags ask, and serves them as metrics. */
export async function watching<T>(
  flags: LogFlags & GivenOptions,
  unit: Unit,
  run: (onEvent: Listener) => Promise<T>,
): Promise<T> {
  const log = checkedLog(flags);
  const isJson = flags.logFormat === 'json';
  const detailed = flags.verbose === true || isJson;
  const measure = await metricsFor(flags, log);
  const notice = noticePrinter(flags);
  const lines = new LineDisplay(log, unit, detailed);
  const isLive = process.stderr.isTTY && process.env.TERM !== 'dumb' && !isJson && !flags.quiet;
  const display: Display = isLive
    ? new (await import('./progress/live.ts')).LiveDisplay(unit, lines)
    : lines;
  try {
    return await run((event) => {
      if (event.type === 'start' && detailed) log('info', `Run ${event.runId}.`, { ...event });
      notice(event);
      display.show(event);
      measure?.(event);
    });
  } finally {
    display.close();
  }
}

async function metricsFor(flags: GivenOptions, log: Log): Promise<Listener | undefined> {
  const address = metricsAddress(flags);
  if (!address) return undefined;
  const { RunMetrics } = await import('./metrics/run-metrics.ts');
  const { serveMetrics } = await import('./metrics/server.ts');
  const metrics = new RunMetrics();
  await serveMetrics(metrics.registry, address, log);
  return (event) => metrics.add(event);
}
