import { toFailure } from '@headrace/engine/internal';
import { Context } from '@temporalio/activity';
import { ApplicationFailure } from '@temporalio/workflow';
import { toApplicationFailure } from '../workflows/failures.ts';

export const HEARTBEAT_MS = 1000;

const details = new WeakMap<Context, unknown>();

/** Sends a heartbeat with `value`, as all later ones of this activity will be. */
export function beatWith(context: Context, value: unknown): void {
  details.set(context, value);
  context.heartbeat(value);
}

/** Makes `run` an activity: it sends heartbeats while it works, and fails in Temporal's terms. */
export function activity<Args extends unknown[], T>(
  run: (...args: Args) => Promise<T>,
): (...args: Args) => Promise<T> {
  return async (...args) => {
    const context = Context.current();
    const heartbeat = setInterval(() => context.heartbeat(details.get(context)), HEARTBEAT_MS / 2);
    try {
      return await run(...args);
    } catch (error) {
      // If the workflow did not ask for this, as in a shutdown, Temporal tries again elsewhere.
      if (context.cancellationSignal.aborted) await context.cancelled;
      throw error instanceof ApplicationFailure ? error : toApplicationFailure(toFailure(error));
    } finally {
      clearInterval(heartbeat);
    }
  };
}
