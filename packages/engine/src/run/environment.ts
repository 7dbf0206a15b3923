import { setTimeout as sleep } from 'node:timers/promises';
import type { Context, HeadraceError, Reject } from '@headrace/core';
import type { Graph, Step } from '@headrace/pipeline/internal';
import { asHeadraceError } from '../bundle/failure.ts';
import type { Cursors } from '../journal/cursors.ts';
import type { RunEntry } from '../journal/entries.ts';
import type { RunState } from '../journal/run-state.ts';
import { backoff } from '../scheduler/backoff.ts';
import type { Settings } from './options.ts';
import type { Counts } from './result.ts';

/** What a runner keeps of a run as a whole, so that another process can go on with it. */
export interface RunLog {
  readonly state: RunState;
  /** Applies an entry to `state`. Nothing may rest on the entry until this has resolved. */
  record(entry: RunEntry): Promise<void> | void;
}

/** What the parts of the coordinator share during one run. */
export interface Environment {
  readonly runId: string;
  readonly graph: Graph;
  readonly settings: Settings;
  readonly ctx: Context;
  readonly journal: RunLog;
  readonly cursors: Cursors;
  /** A folder, ending in `/`, for what stages hand to each other. */
  readonly scratch: string;
  readonly counts: Counts;
  /** Gives ids to bundles and attempts. No earlier process of this run has used them. */
  readonly nextId: () => number;
  /** Takes a few of the records that a commit rejected, for the run's report. */
  readonly sample?: (rejects: readonly Reject[]) => void;
}

/** Calls a step's connector, and again after each transient error, waiting longer each time. */
export async function retrying<T>(
  env: Pick<Environment, 'ctx' | 'counts' | 'settings'>,
  step: Step,
  call: () => T | Promise<T>,
  retries = env.settings.retries,
): Promise<T> {
  for (let failures = 1; ; failures++) {
    try {
      return await call();
    } catch (thrown) {
      await waitToRetry(env, asHeadraceError(thrown, step), failures, retries);
    }
  }
}

/** Backs off after the nth failure of a call, or throws `error` if the call is not to be retried. */
export async function waitToRetry(
  { ctx, counts }: Pick<Environment, 'ctx' | 'counts'>,
  error: HeadraceError,
  failures: number,
  retries: number,
): Promise<void> {
  if (!error.transient || failures > retries) throw error;
  counts.retries++;
  ctx.notice(`Retrying after: ${error.message}`);
  await sleep(backoff(failures), undefined, { signal: ctx.signal });
}

/** A store that cannot be reached at the start is more likely misnamed than restarting. */
export function retriesAtStart({ retries }: Settings): number {
  return Math.min(retries, 4);
}
