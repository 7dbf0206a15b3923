import type { EpochView } from '@headrace/pipeline/internal';
import type { Binding, Output } from '../bundle/task.ts';
import type { ExecutionPlan, Stage } from '../plan/stages.ts';
import type { BoundStage } from './stage-runner.ts';

/** By the id of each write that was given anything: what it staged, in source order. */
export type Staged = Record<number, unknown[] | undefined>;

/** What of a stage is to run. With nothing set, all of it. */
export interface Portion extends Pick<Binding, 'limit' | 'skipped'>, Pick<BoundStage, 'listed'> {
  /** For a read of scratch whose input is unbounded. */
  readonly view?: EpochView;
}

/** Narrows a pass to what one epoch has to do. */
export interface Scope {
  /** What earlier epochs staged for this one's steps. */
  heldScratch(): Staged;
  /** Undefined if the stage has nothing to do. For a read of scratch, ask when its turn has come. */
  portionOf(stage: Stage, plan: ExecutionPlan, staged: Staged): Portion | undefined;
  /** `stage` holds the steps that ran, and `staged` includes their output. */
  took(stage: Stage, outputs: readonly Output[], staged: Staged): Promise<void>;
  /** The pass starts over, under a revised plan. */
  restart(): void;
}
