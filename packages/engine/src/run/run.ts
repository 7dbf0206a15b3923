import { codeOf } from '@headrace/core';
import { isUnbounded } from '../epochs/checkpoint.ts';
import { StateDir } from '../journal/state-dir.ts';
import { Recorder } from '../trace/recorder.ts';
import { removeTrace } from '../trace/trace-file.ts';
import { inNewThread, inThisThread } from '../workers/channels.ts';
import { Pool } from '../workers/pool.ts';
import { callOf, type Call } from './call.ts';
import { discardFolder } from './discard.ts';
import type { RunEvent } from './events.ts';
import type { LoadedPipeline, PipelineReference } from './loaded-pipeline.ts';
import { LocalRun } from './local-run.ts';
import { openRun } from './open-run.ts';
import type { RunOptions, Settings } from './options.ts';
import type { RunResult } from './result.ts';
import type { RunFolder } from './run-folder.ts';

/**
 * `builtIn` marks the CLI's own pipelines. They hold no user code that could hang or exit, so the
 * calling thread is one of the workers, and a small job starts no thread at all.
 */
export async function runLocally(
  reference: PipelineReference,
  options: RunOptions,
  builtIn: boolean,
): Promise<RunResult> {
  const call = await callOf(reference, options);
  const { pipeline, settings, signal, notices } = call;
  const opened = await openRun({
    pipeline,
    settings,
    signal,
    builtIn,
    notice: (message) => notices.add(message),
    async discard(folder) {
      await discardFolder(call, folder);
      removeTrace(new StateDir(settings.stateDir), folder.runId);
    },
  });
  if ('finished' in opened) return opened.finished;
  const pool = poolFor(pipeline, settings, builtIn);
  try {
    return await takeTurn(call, opened.folder, pool, opened.resumed);
  } finally {
    await pool.close();
  }
}

/** Drives an opened run, and keeps its trace. */
async function takeTurn(
  call: Call,
  folder: RunFolder,
  pool: Pool,
  resumed: boolean,
): Promise<RunResult> {
  const unbounded = isUnbounded(call.pipeline.graph);
  const stateDir = new StateDir(call.settings.stateDir);
  const recorder = folder.durable
    ? new Recorder({ ...call, ...folder, stateDir, workers: pool.size, resumed, unbounded })
    : undefined;
  const onEvent = (event: RunEvent): void => {
    if (event.type === 'epoch') recorder?.epochEnded(event);
    call.onEvent(event);
  };
  try {
    onEvent({ type: 'start', runId: folder.runId, resumed, unbounded });
  } catch (error) {
    folder.leave();
    throw error;
  }
  let held = true;
  try {
    return await new LocalRun({ ...call, onEvent, recorder }, folder, pool, resumed).run();
  } catch (error) {
    held = codeOf(error) !== 'RUN_LOCKED';
    throw error;
  } finally {
    recorder?.close(held);
  }
}

function poolFor(
  { graph, job, connectors }: LoadedPipeline,
  settings: Settings,
  builtIn: boolean,
): Pool {
  const here = inThisThread(graph, connectors);
  const workers = job
    ? Array.from({ length: settings.workers }, (_, i) =>
        builtIn && i === 0 ? here : inNewThread(job),
      )
    : [here];
  const pool = new Pool(workers, settings.bundleTimeout * 1000);
  if (!builtIn) pool.warmUp(2);
  return pool;
}
