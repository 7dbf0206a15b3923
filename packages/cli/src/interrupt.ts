import { EXIT } from './output/errors.ts';
import { logOf, type LogFlags } from './output/log.ts';

/** The first Ctrl-C or SIGTERM aborts the signal, and says what that is `doing`. A second leaves at once. */
export function onInterrupt(flags: LogFlags, doing: () => string): AbortSignal {
  const aborter = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM'] as const) {
    process.on(signal, () => {
      if (aborter.signal.aborted) process.exit(EXIT.interrupted);
      logOf(flags)('info', `${doing()} Press Ctrl-C again to leave at once.`, { type: 'stopping' });
      aborter.abort();
    });
  }
  return aborter.signal;
}
