import { checkStaging } from '@headrace/pipeline/internal';
import { isUnbounded } from '../epochs/checkpoint.ts';
import { paceOf } from '../epochs/pace.ts';
import { cursorFiles, Cursors } from '../journal/cursors.ts';
import { StateDir } from '../journal/state-dir.ts';
import type { Recorder } from '../trace/recorder.ts';
import type { Environment } from './environment.ts';
import type { RunEvent } from './events.ts';
import { load, type LoadedPipeline, type PipelineReference } from './loaded-pipeline.ts';
import { Notices } from './notices.ts';
import { settingsOf, type RunOptions, type Settings } from './options.ts';
import { noCounts } from './result.ts';
import type { RunFolder } from './run-folder.ts';

/** A call to run, plan or discard a pipeline, with its arguments checked. */
export interface Call {
  readonly pipeline: LoadedPipeline;
  readonly settings: Settings;
  readonly notices: Notices;
  readonly signal: AbortSignal;
  readonly onEvent: (event: RunEvent) => void;
  /** Set while a run that has a state folder is going. */
  readonly recorder?: Recorder;
}

export async function callOf(reference: PipelineReference, options: RunOptions): Promise<Call> {
  const { params, signal = new AbortController().signal, onEvent = () => undefined } = options;
  const settings = settingsOf(options);
  const pipeline = await load(reference, params);
  if (isUnbounded(pipeline.graph)) paceOf(pipeline.graph, settings.commitInterval);
  if (settings.staging !== undefined) await checkStaging(settings.staging, pipeline);
  const notices = new Notices((message) => onEvent({ type: 'notice', message }));
  return { pipeline, settings, notices, signal, onEvent };
}

export function environmentOf(
  { pipeline, settings, notices, signal, recorder }: Call,
  folder: RunFolder,
): Environment {
  const { graph, connectors, secrets } = pipeline;
  const { runId, journal } = folder;
  let id = folder.firstId;
  return {
    runId,
    graph,
    settings,
    ctx: { signal, connectors, notice: (message) => notices.add(secrets.mask(message)) },
    journal,
    cursors: new Cursors(cursorFiles(new StateDir(settings.stateDir)), runId),
    scratch: journal.state.header?.scratch ?? folder.scratch,
    counts: noCounts(),
    nextId: () => id++,
    sample: (rejects) => recorder?.sample(rejects),
  };
}
