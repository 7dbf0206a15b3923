import type { OptionsOf, OptionsSpec } from '@headrace/core';
import type { PipelineDefinition } from '@headrace/pipeline';
import type { PipelineReference } from './loaded-pipeline.ts';
import type { RunOptions } from './options.ts';
import type { RunResult } from './result.ts';

/**
 * Runs a pipeline to its commit, or throws a `HeadraceError`.
 *
 * Given the path or URL of a module, it uses worker threads and keeps a journal. Given a definition,
 * it stays in the calling thread, and keeps a journal only if `runId` or `stateDir` is set.
 */
export function run<Params extends OptionsSpec>(
  pipeline: PipelineDefinition<Params>,
  options?: RunOptions<Partial<OptionsOf<Params>>>,
): Promise<RunResult>;
export function run(module: string | URL, options?: RunOptions): Promise<RunResult>;
export async function run(
  pipeline: PipelineReference,
  options: RunOptions = {},
): Promise<RunResult> {
  // Every worker imports this package with the pipeline's module, and has no use for a coordinator.
  const { runLocally } = await import('./run.ts');
  return runLocally(pipeline, options, false);
}
