import type { Reject } from '@headrace/core';
import type { Tallies } from '../bundle/tally.ts';
import type { EpochEvent } from '../run/events.ts';
import type { RunResult, StepResult } from '../run/result.ts';

/** How an attempt ended. The stored form is the place in this list, so it may only be added to. */
export const OUTCOMES = [
  'accepted',
  /** It failed, and was to be tried again. */
  'retried',
  'failed',
  /** It began at a wrong guess, or the run stopped before its guess was proven. */
  'unused',
  /** It had not ended when the trace was written. */
  'unfinished',
] as const;

export type Outcome = (typeof OUTCOMES)[number];

export interface TracedAttempt {
  /** A place in `Trace.stages`. */
  readonly stage: number;
  readonly worker: number;
  /** Bundles are numbered from 1, in the order in which the trace meets them. */
  readonly bundle: number;
  readonly start: number;
  ms: number;
  rows: number;
  bytes: number;
  outcome: Outcome;
  /** Why it failed, or empty. */
  problem: string;
}

/** A running bundle gave up its rest: to an idle worker, or else for a checkpoint. */
export interface TracedCut {
  readonly at: number;
  readonly worker: number;
  readonly bundle: number;
  readonly residual: number;
  readonly checkpoint: boolean;
}

export interface TracedStep extends StepResult {
  /** True for the two halves of a shuffle, a side input or a spool. */
  readonly scratch: boolean;
  /** The steps that feed this one, as places in `Trace.steps`. A barrier has no `output`. */
  readonly from: readonly { readonly step: number; readonly output?: string }[];
}

/** What was read in each span of `ms`, by stage. It includes attempts that were thrown away. */
export interface Throughput {
  ms: number;
  readonly stages: { rows: number[]; bytes: number[] }[];
}

/** The sums of an unbounded run's epochs, over all its processes, and where the last one stood. */
export interface TracedEpochs extends Omit<EpochEvent, 'type'> {
  readonly tallies: Tallies;
}

/**
 * What is kept of a run for its report. Its size is bounded, it holds no secret, and nothing rests
 * on it. Times are milliseconds of running: the gaps between a run's processes are left out.
 */
export interface Trace extends Pick<
  RunResult,
  'rowsRead' | 'rowsWritten' | 'rejected' | 'bytesRead' | 'splits' | 'retries' | 'metrics'
> {
  readonly ms: number;
  readonly workers: number;
  /** When each of the latest processes took the run up. */
  readonly turns: readonly { readonly at: number; readonly time: string }[];
  readonly steps: readonly TracedStep[];
  /** The names of the stages' reads. */
  readonly stages: readonly string[];
  /** The latest, in the order in which they ended. */
  readonly attempts: readonly TracedAttempt[];
  /** How many earlier attempts were dropped to make room. */
  readonly omitted: number;
  readonly cuts: readonly TracedCut[];
  readonly throughput: Throughput;
  readonly rejects: readonly Reject[];
  readonly notices: readonly string[];
  /** Set if the run is unbounded. */
  readonly epochs?: TracedEpochs;
}
