import { existsSync } from 'node:fs';
import { HeadraceError, messageOf, suggest } from '@headrace/core';
import type { Header } from '../journal/entries.ts';
import { readState } from '../journal/journal.ts';
import { liveOwner } from '../journal/lock.ts';
import { StateDir } from '../journal/state-dir.ts';
import { readTrace, readTraceIfSound, removeTrace } from '../trace/trace-file.ts';
import type { Trace } from '../trace/trace.ts';
import { callOf } from './call.ts';
import { lockRun } from './claim.ts';
import { discardFolder } from './discard.ts';
import type { RunOptions } from './options.ts';
import type { RunResult } from './result.ts';
import { durableFolder } from './run-folder.ts';

export interface RunSummary {
  readonly runId: string;
  /**
   * `drained` is an unbounded run that was stopped, `crashed` a run whose process died, and
   * `unreadable` one whose journal is damaged or too new.
   */
  readonly status:
    'done' | 'running' | 'interrupted' | 'drained' | 'crashed' | 'failed' | 'unreadable';
  readonly resumable: boolean;
  readonly startedAt?: string;
  readonly title?: string;
  readonly error?: string;
  /** What is committed. For an unbounded run, what its trace has counted over all its processes. */
  readonly rowsWritten?: number;
  readonly result?: RunResult;
}

/** The runs in a state folder, oldest first. */
export function listRuns(stateDirPath: string | undefined): RunSummary[] {
  const stateDir = new StateDir(stateDirPath);
  return knownIds(stateDir)
    .map((runId) => summarise(stateDir, runId))
    .sort((a, b) => (a.startedAt ?? '').localeCompare(b.startedAt ?? ''));
}

export function findRun(stateDirPath: string | undefined, runId: string): RunSummary {
  const stateDir = new StateDir(stateDirPath);
  const known = knownIds(stateDir);
  if (known.includes(runId)) return summarise(stateDir, runId);
  throw new HeadraceError('INVALID_OPTION', `There is no run ${runId} in ${stateDir.path}.`, {
    hint: suggest(runId, known) ?? 'List the runs with: headrace runs',
  });
}

/** A run's trace, unless it has been pruned, or the run ended before it wrote one. */
export function traceOf(stateDirPath: string | undefined, runId: string): Trace | undefined {
  return readTrace(new StateDir(stateDirPath), runId);
}

/** What an unfinished run was started with, so that it can be started again. */
export function headerOf(
  stateDirPath: string | undefined,
  runId: string,
): Header & { module: string } {
  const stateDir = new StateDir(stateDirPath);
  const header = existsSync(stateDir.journalPath(runId))
    ? readState(stateDir.journalPath(runId)).header
    : undefined;
  if (header?.module !== undefined) return { ...header, module: header.module };
  const why = header ? 'was started from code, with no module' : 'left nothing to go on from';
  throw new HeadraceError('NOT_RESUMABLE', `Run ${runId} ${why}.`, {
    hint: 'Start it again as before.',
  });
}

/** Removes a run's staging, its journal and its record. `module` holds the run's sinks. */
export async function discardRun(
  runId: string,
  module: string | undefined,
  options: RunOptions,
): Promise<void> {
  const stateDir = new StateDir(options.stateDir);
  const call = module === undefined ? undefined : await callOf(module, options);
  const lock = await lockRun(stateDir, runId, (message) =>
    options.onEvent?.({ type: 'notice', message }),
  );
  if (call) {
    await discardFolder(call, durableFolder(stateDir, runId, lock));
  } else {
    stateDir.removeRunFolder(runId);
    lock.release();
  }
  stateDir.removeRecord(runId);
  removeTrace(stateDir, runId);
}

function knownIds(stateDir: StateDir): string[] {
  const unfinished = stateDir.unfinishedIds().filter((id) => existsSync(stateDir.journalPath(id)));
  return [...new Set([...stateDir.endedIds(), ...unfinished])];
}

function summarise(stateDir: StateDir, runId: string): RunSummary {
  try {
    const record = stateDir.readRecord(runId);
    if (record && (record.result || !existsSync(stateDir.journalPath(runId)))) {
      const { startedAt, title, result, error } = record;
      return {
        runId,
        status: result ? 'done' : 'failed',
        resumable: false,
        startedAt,
        title,
        rowsWritten:
          (result?.epochs !== undefined ? writtenInEpochs(stateDir, runId) : undefined) ??
          result?.rowsWritten,
        result,
        error,
      };
    }
    const { header, stopped, decision } = readState(stateDir.journalPath(runId));
    const unbounded = header?.routes !== undefined;
    const left = unbounded && stopped?.status === 'interrupted' ? 'drained' : stopped?.status;
    const status = liveOwner(stateDir.runFolder(runId)) ? 'running' : (left ?? 'crashed');
    const error = status === 'failed' ? stopped?.reason : undefined;
    return {
      runId,
      status,
      resumable: status !== 'running' && (!header?.piped || decision !== undefined),
      startedAt: header?.startedAt,
      title: header?.title,
      rowsWritten: unbounded ? writtenInEpochs(stateDir, runId) : undefined,
      error,
    };
  } catch (error) {
    return { runId, status: 'unreadable', resumable: false, error: messageOf(error) };
  }
}

function writtenInEpochs(stateDir: StateDir, runId: string): number | undefined {
  return readTraceIfSound(stateDir, runId)?.epochs?.rowsWritten;
}
