import { setTimeout as sleep } from 'node:timers/promises';
import { isGrpcServiceError } from '@temporalio/client';
import { untilAborted } from './until-aborted.ts';

const RETRY_MS = 1000;

/** gRPC's invalid argument, not found, permission denied and unauthenticated. */
const REFUSALS: readonly number[] = [3, 5, 7, 16];

/** True for a client's error that means that the server did not answer, so that waiting may help. */
export function isServerAway(error: unknown): boolean {
  const cause = error instanceof Error ? error.cause : undefined;
  return isGrpcServiceError(cause) && !REFUSALS.includes(cause.code);
}

/** Calls the server until it answers, or `signal` is aborted. The call must be safe to repeat. */
export async function patiently<T>(call: () => Promise<T>, signal: AbortSignal): Promise<T> {
  for (;;) {
    try {
      return await untilAborted(call(), signal);
    } catch (error) {
      if (!isServerAway(error)) throw error;
      await sleep(RETRY_MS, undefined, { signal });
    }
  }
}
