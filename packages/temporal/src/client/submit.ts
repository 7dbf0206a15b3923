import { HeadraceError } from '@headrace/core';
import { decodePlainData } from '@headrace/core/internal';
import type { RunEvent, RunOptions, RunResult } from '@headrace/engine';
import {
  digest,
  fromFailure,
  InstalledConnectors,
  newRunId,
  Notices,
} from '@headrace/engine/internal';
import {
  CancelledFailure,
  Client,
  Connection,
  TerminatedFailure,
  WorkflowExecutionAlreadyStartedError,
  WorkflowFailedError,
  WorkflowNotFoundError,
  type ConnectionOptions,
  type WorkflowIdReusePolicy,
} from '@temporalio/client';
import { serverOf, unreachable, type ServerOptions } from '../options.ts';
import { RUN_WORKFLOW, type Job, type Outcome, type StoredResult } from '../protocol.ts';
import { patiently } from '../server-away.ts';
import { Shelf } from '../shelf.ts';
import { failureBehind } from '../workflows/failures.ts';
import { follow } from './follow.ts';
import { jobOf, type JobOptions } from './job.ts';

const CONNECT_MS = 5000;

export interface SubmitOptions
  extends ServerOptions, JobOptions, Pick<RunOptions, 'runId' | 'onEvent'> {}

export interface WaitOptions extends ServerOptions, Pick<RunOptions, 'onEvent'> {
  /** Aborting stops the wait, with the error `INTERRUPTED`. The run goes on. */
  readonly signal?: AbortSignal;
}

/**
 * Starts a run on the workers that serve `module`, and returns its id. If a run with this `runId`
 * is going or has succeeded, nothing is started. An unbounded run goes on from where the last
 * one with its sources and destinations stopped, unless it is `fresh`.
 */
export async function submit(module: string | URL, options: SubmitOptions): Promise<string> {
  const { runId = newRunId(), onEvent } = options;
  const notice = (message: string): void => onEvent?.({ type: 'notice', message });
  const job = await jobOf(module, options, notice);
  const command = digest([job.pipeline, Object.entries(job.params).map(String)]);
  await connected(options, async (client, taskQueue) => {
    const start = (workflowIdReusePolicy: WorkflowIdReusePolicy): Promise<boolean> =>
      client.workflow
        .start<(job: Job) => Promise<Outcome>>(RUN_WORKFLOW, {
          workflowId: runId,
          taskQueue,
          args: [job],
          memo: { command },
          workflowIdReusePolicy,
        })
        .then(
          () => true,
          (error: unknown) => {
            if (error instanceof WorkflowExecutionAlreadyStartedError) return false;
            throw error;
          },
        );
    if (await start('ALLOW_DUPLICATE_FAILED_ONLY')) return;
    if ((await isDrained(client, runId)) && (await start('ALLOW_DUPLICATE'))) return;
    const { memo, status } = await client.workflow.getHandle(runId).describe();
    if (memo?.command !== command) {
      throw new HeadraceError('RUN_ID_TAKEN', `Run ${runId} is another command's.`, {
        hint: 'Choose another --run-id.',
      });
    }
    const isGoing = status.name === 'RUNNING';
    if (isGoing && job.settings.fresh) {
      throw new HeadraceError('RUN_LOCKED', `Run ${runId} is going, so it cannot start over.`, {
        hint: `Stop it first: headrace discard ${runId} --runner temporal`,
      });
    }
    notice(`Run ${runId} ${isGoing ? 'is going' : 'has finished'} already.`);
  });
  return runId;
}

/** Waits for a run to end, and returns its result or throws its error. */
export function waitFor(runId: string, options: WaitOptions = {}): Promise<RunResult> {
  const { onEvent = () => undefined, signal = new AbortController().signal } = options;
  const notices = new Notices((message) => onEvent({ type: 'notice', message }));
  const emit = (event: RunEvent): void =>
    event.type === 'notice' ? notices.add(event.message) : onEvent(event);
  const wait = async (client: Client, taskQueue: string): Promise<RunResult> => {
    const over = new AbortController();
    const following = follow(
      client,
      runId,
      taskQueue,
      (event) => over.signal.aborted || emit(event),
      over.signal,
    );
    try {
      const outcome = await outcomeOf(client, runId, signal);
      if ('failure' in outcome) throw fromFailure(outcome.failure);
      const result = await fetched(outcome.result);
      for (const message of result.notices) notices.add(message);
      if (outcome.notice) notices.add(outcome.notice);
      return result;
    } finally {
      over.abort();
      await following;
    }
  };
  // A wait abandons its last calls, and the SDK's retry of one would throw from a timer once the
  // connection is closed. Everything here is tried again anyway.
  return connected(options, wait, { interceptors: [] });
}

/**
 * Stops a run, and resolves once its workers have removed its staging. A commit is finished first.
 * An unbounded run is drained, and keeps what it needs to go on.
 */
export async function cancel(runId: string, options: WaitOptions = {}): Promise<void> {
  await connected(options, (client) =>
    client.workflow
      .getHandle(runId)
      .cancel()
      .catch(async (error: unknown) => {
        // A run that has ended is not found either, and has cleaned up already.
        if (!(error instanceof WorkflowNotFoundError)) throw error;
      }),
  );
  await waitFor(runId, options).then(
    ({ drained }) => {
      const message = drained
        ? `Run ${runId} is drained. The same command goes on from there, and --fresh starts over.`
        : `Run ${runId} had committed, and stays so.`;
      options.onEvent?.({ type: 'notice', message });
    },
    (error: unknown) => {
      if (
        !(error instanceof HeadraceError) ||
        ['COMMIT_IN_DOUBT', 'INTERRUPTED', 'INVALID_OPTION', 'TEMPORAL_UNREACHABLE'].includes(
          error.code,
        )
      )
        throw error;
    },
  );
}

async function fetched(stored: StoredResult): Promise<RunResult> {
  if (typeof stored === 'string') return decodePlainData(stored) as RunResult;
  const shelf = new Shelf(stored.folder, { connectors: new InstalledConnectors() });
  return shelf.get<RunResult>(stored.file);
}

async function isDrained(client: Client, runId: string): Promise<boolean> {
  const latest = await client.workflow.getHandle(runId).describe();
  if (latest.status.name !== 'COMPLETED') return false;
  const outcome = (await client.workflow.getHandle(runId, latest.runId).result()) as Outcome;
  return 'result' in outcome && outcome.drained === true;
}

async function outcomeOf(client: Client, runId: string, signal: AbortSignal): Promise<Outcome> {
  try {
    return (await patiently(() => client.workflow.getHandle(runId).result(), signal)) as Outcome;
  } catch (error) {
    if (!signal.aborted) throw explain(runId, error);
    throw new HeadraceError('INTERRUPTED', `Run ${runId} goes on without this process.`, {
      hint: `With --runner temporal, follow it by: headrace resume ${runId}, or cancel it by: headrace discard ${runId}`,
    });
  }
}

function explain(runId: string, error: unknown): unknown {
  if (error instanceof WorkflowNotFoundError)
    return new HeadraceError('INVALID_OPTION', `Temporal has no run ${runId}.`);
  if (!(error instanceof WorkflowFailedError)) return error;
  if (error.cause instanceof CancelledFailure)
    return new HeadraceError('CANCELLED', `Run ${runId} was cancelled.`);
  if (error.cause instanceof TerminatedFailure) {
    return new HeadraceError(
      'CANCELLED',
      `Run ${runId} was terminated, so its staging is left behind.`,
    );
  }
  return fromFailure(failureBehind(error.cause));
}

async function connected<T>(
  options: ServerOptions,
  use: (client: Client, taskQueue: string) => Promise<T>,
  more?: ConnectionOptions,
): Promise<T> {
  const server = serverOf(options);
  const connection = await Connection.connect({
    ...server.connection,
    connectTimeout: CONNECT_MS,
    ...more,
  }).catch((cause: unknown) => unreachable(server, cause));
  try {
    return await use(new Client({ connection, namespace: server.namespace }), server.taskQueue);
  } finally {
    await connection.close();
  }
}
