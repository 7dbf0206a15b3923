import type { Source } from '@headrace/core';
import { run, type RunEvent, type RunOptions, type RunResult } from '@headrace/engine';
import { pipeline, type Collection, type Pipeline } from '@headrace/pipeline';
import { fromScript, MemoryDestination } from '@headrace/testkit';

export interface Played<T> {
  /** What each epoch committed. */
  readonly byEpoch: T[][];
  readonly notices: string[];
  readonly result: RunResult;
}

interface PlayOptions extends RunOptions {
  /** Drains the run after this many epochs. */
  readonly epochs?: number;
  readonly afterEpoch?: () => void;
}

/** Runs a pipeline over unbounded input. */
export async function play<T>(
  build: (p: Pipeline) => Collection<T>,
  { epochs, afterEpoch, ...options }: PlayOptions = {},
): Promise<Played<T>> {
  const destination = new MemoryDestination<T>();
  const stop = new AbortController();
  const [byEpoch, notices]: [T[][], string[]] = [[], []];
  const onEvent = (event: RunEvent): void => {
    if (event.type === 'notice') notices.push(event.message);
    if (event.type !== 'epoch') return;
    byEpoch.push(destination.read().slice(byEpoch.flat().length));
    afterEpoch?.();
    if (byEpoch.length === epochs) stop.abort();
  };
  const definition = pipeline((p) => build(p).write(destination.sink()));
  const result = await run(definition, { ...options, onEvent, signal: stop.signal });
  return { byEpoch, notices, result };
}

/** A stream that brings each of these lists in an epoch, and has no watermark. */
export function arriving<T>(...epochs: T[][]): Source<T> {
  return fromScript(epochs.map((add) => ({ add })));
}
