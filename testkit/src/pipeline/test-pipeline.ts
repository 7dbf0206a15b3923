import type { RunEvent, RunResult } from '@headrace/engine';
import type { Collection, Pipeline } from '@headrace/pipeline';
import { failAt, withFaults } from '../faults/with-faults.ts';
import { MemoryDestination } from '../memory/memory-destination.ts';

export interface PipelineTestOptions {
  /** Cuts every running bundle after each batch, as far as its source allows. */
  readonly splits?: boolean;
  /** Fails one attempt as it writes and one after it has finished, so that their work is redone. */
  readonly retries?: boolean;
}

export interface PipelineTest<T> {
  /** The elements of the collection that `build` returned. */
  readonly output: readonly T[];
  /**
   * The same elements, by the epoch that committed them. Over a script there is an entry for each
   * step and then one for its end. Bounded input is one epoch.
   */
  readonly byEpoch: readonly (readonly T[])[];
  readonly result: RunResult;
}

/**
 * Runs the steps that `build` adds, on the real engine and in this thread, and collects the
 * collection that it returns. Steps that keep no state give the same output whatever the options.
 */
export async function testPipeline<T>(
  build: (p: Pipeline) => Collection<T>,
  { splits = false, retries = false }: PipelineTestOptions = {},
): Promise<PipelineTest<T>> {
  const { run } = await import('@headrace/engine');
  const { pipeline } = await import('@headrace/pipeline');
  const destination = new MemoryDestination<T>();
  const faults = failAt(retries ? { write: 1, 'after finish': 1 } : {});
  const definition = pipeline((p) => build(p).write(withFaults(destination.sink(), faults)));
  const ends: number[] = [];
  const onEvent = ({ type }: RunEvent): void => {
    if (type === 'epoch') ends.push(destination.read().length);
  };
  const result = await run(definition, { onEvent, ...(splits && { checkpointInterval: 0 }) });
  const output = destination.read();
  const byEpoch = ends.map((end, epoch) => output.slice(ends[epoch - 1] ?? 0, end));
  return { output, byEpoch: ends.length > 0 ? byEpoch : [output], result };
}
