import { codeOf, HeadraceError, messageOf } from '@headrace/core';
import { checkSuccession } from '../epochs/succession.ts';
import type { Header } from '../journal/entries.ts';
import { StateDir, type RunRecord } from '../journal/state-dir.ts';
import { mainWrites } from '../plan/destinations.ts';
import { streamsOutput } from '../plan/stages.ts';
import {
  checkCursorsAreCurrent,
  checkRoutesAreFree,
  lockRun,
  newRunId,
  unfinishedRunOf,
} from './claim.ts';
import { identityOf, sharesRoute, type Identity } from './identity.ts';
import type { LoadedPipeline } from './loaded-pipeline.ts';
import type { Settings } from './options.ts';
import type { RunResult } from './result.ts';
import { durableFolder, temporaryFolder, type RunFolder } from './run-folder.ts';

export interface Opening {
  readonly pipeline: LoadedPipeline;
  readonly settings: Settings;
  readonly notice: (message: string) => void;
  readonly signal: AbortSignal;
  /** Removes the staging that a run's journal lists. */
  readonly discard: (folder: RunFolder) => Promise<void>;
  /** True for the CLI's own pipelines, whose code changes only with Headrace's version. */
  readonly builtIn: boolean;
}

export type Opened =
  { readonly finished: RunResult } | { readonly folder: RunFolder; readonly resumed: boolean };

const UNWRITABLE = ['EACCES', 'EROFS', 'EPERM'];

/** Finds the run that a call means: a finished one, an unfinished one to go on with, or a new one. */
export async function openRun(opening: Opening): Promise<Opened> {
  const { pipeline, settings, notice } = opening;
  const asked = settings.stateDir !== undefined || settings.runId !== undefined;
  if (pipeline.job || asked) {
    try {
      return await openDurable(opening, new StateDir(settings.stateDir));
    } catch (cause) {
      if (cause instanceof HeadraceError || opening.signal.aborted) throw cause;
      const problem = `The state folder cannot be used: ${messageOf(cause)}.`;
      const hint = 'Name another with --state-dir.';
      if (asked || !UNWRITABLE.includes(codeOf(cause) ?? '')) {
        throw new HeadraceError('STATE_UNWRITABLE', problem, { hint, cause });
      }
      notice(`${problem} This run cannot be resumed. ${hint}`);
    }
  }
  return begin(temporaryFolder(newRunId()), identityOf(pipeline, settings, opening.builtIn));
}

async function openDurable(opening: Opening, stateDir: StateDir): Promise<Opened> {
  const { pipeline, settings, notice, signal } = opening;
  const identity = identityOf(pipeline, settings, opening.builtIn);
  // Output that was streamed to an earlier reader is of no use to this one.
  const streams = pipeline.graph.steps.some(streamsOutput);
  // What is piped in may be other data than last time, unless a run id vouches for it.
  const unvouched = identity.piped === true && settings.runId === undefined;
  const startsOver = !identity.routes && (streams || unvouched);
  if (settings.runId === undefined) checkRoutesAreFree(stateDir, identity);
  checkCursorsAreCurrent(stateDir, pipeline.graph);
  let runId = settings.runId ?? unfinishedRunOf(stateDir, identity.command) ?? newRunId();
  for (; ; runId = settings.runId ?? newRunId()) {
    const lock = await lockRun(stateDir, runId, notice, signal).catch((error: unknown) => {
      if (!startsOver || settings.runId !== undefined || codeOf(error) !== 'RUN_LOCKED')
        throw error;
    });
    if (!lock) continue;
    const record = stateDir.readRecord(runId);
    if (record?.result) {
      stateDir.removeRunFolder(runId);
      lock.release();
      if (settings.runId === undefined && (settings.fresh || startsOver)) continue;
      return finished(record, identity, notice);
    }
    let folder: RunFolder;
    try {
      folder = durableFolder(stateDir, runId, lock);
    } catch (error) {
      if (!settings.fresh || codeOf(error) !== 'STATE_DAMAGED') throw error;
      notice(`The journal of run ${runId} is damaged, so what it staged could not be removed.`);
      stateDir.removeRunFolder(runId);
      continue;
    }
    const { header, decision } = folder.journal.state;
    if (!header) {
      stateDir.markCommand(runId, identity.command);
      return begin(folder, identity);
    }
    if (!settings.fresh && !startsOver) {
      const opened = resume(folder, header, identity, opening);
      stateDir.markCommand(runId, identity.command);
      return opened;
    }
    if (!settings.fresh && decision && !mainWrites(pipeline.graph).every(streamsOutput)) {
      folder.leave();
      throw inDoubt(runId, streams);
    }
    await opening.discard(folder);
  }
}

/** Starting over unasked could repeat the rows of a commit that went through, or drop a pipe's. */
function inDoubt(runId: string, streams: boolean): HeadraceError {
  const hint = streams
    ? 'See what its destinations hold, and then start over with --fresh.'
    : `Finish it with "headrace resume ${runId}" before you pipe in other data, or drop it with --fresh.`;
  const message = `Run ${runId} of this command was cut off in its commit, which may have happened.`;
  return new HeadraceError('COMMIT_IN_DOUBT', message, { hint });
}

function begin(folder: RunFolder, identity: Identity): Opened {
  const startedAt = new Date().toISOString();
  folder.journal.record({ type: 'run', runId: folder.runId, startedAt, ...identity });
  return { folder, resumed: false };
}

function resume(
  folder: RunFolder,
  header: Header,
  identity: Identity,
  { pipeline, notice }: Opening,
): Opened {
  const { runId, journal } = folder;
  const { decision, checkpoint } = journal.state;
  try {
    if (header.command !== identity.command || header.fingerprint !== identity.fingerprint) {
      // Between epochs, nothing of an unbounded run rests on its code.
      if (!sharesRoute(header, identity) || decision) throw changed(runId);
      if (checkpoint) checkSuccession(pipeline.graph, checkpoint, runId);
      journal.record({ ...header, ...identity, scratch: header.scratch });
    }
  } catch (error) {
    folder.leave();
    throw error;
  }
  const onlyCommit = decision && !decision.next;
  notice(
    `Resuming run ${runId}.${onlyCommit ? ' It had read all its input, so only its commit is left.' : ''}`,
  );
  return { folder, resumed: true };
}

function changed(runId: string): HeadraceError {
  const message = `The pipeline has changed since its unfinished run ${runId} began.`;
  const hint = 'Start over with --fresh, or undo the change to go on with that run.';
  return new HeadraceError('PIPELINE_CHANGED', message, { hint });
}

function finished(
  { runId, title, command, result }: RunRecord,
  identity: Identity,
  notice: Opening['notice'],
): Opened {
  if (command !== identity.command) {
    throw new HeadraceError(
      'RUN_ID_TAKEN',
      `Run ${runId} has finished, and was another command: ${title}.`,
      {
        hint: 'Choose another --run-id.',
      },
    );
  }
  notice(`Run ${runId} has finished already. Nothing more was done.`);
  return { finished: result! };
}
