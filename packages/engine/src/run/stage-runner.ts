import { HeadraceError } from '@headrace/core';
import type { ReadStep } from '@headrace/pipeline/internal';
import type { Binding, Output } from '../bundle/task.ts';
import type { Item } from '../bundle/work.ts';
import type { Stage } from '../plan/stages.ts';

/** A stage whose source and sinks are prepared. */
export interface BoundStage {
  readonly stage: Stage;
  readonly binding: Binding;
  /** A digest of all that the stage's output rests on. Finished bundles are kept under it. */
  readonly key: string;
  /** For an unbounded source: what this epoch reads, in place of what `discover` lists. */
  readonly listed?: readonly Item[];
  /** Set if output is streamed. It is called for each accepted output in source order, in turn. */
  readonly stream?: (output: Output) => Promise<Output>;
}

/** Runs every bundle of a stage, and resolves with the accepted outputs in source order. */
export type StageRunner = (stage: BoundStage) => Promise<readonly Output[]>;

/** The error for a stage that the scheduler ends as `unprovable`. */
export function unprovable({ name }: ReadStep): HeadraceError {
  const message = `Step "${name}" guesses where a range starts, and does not report where one ends.`;
  return new HeadraceError('CONNECTOR_ERROR', message);
}
