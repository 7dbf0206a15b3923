import type { Reject } from '@headrace/core';
import type { AttemptEnd } from '../bundle/task.ts';
import { storable, type Mask, type Samples } from './samples.ts';
import type { Timeline } from './timeline.ts';
import type { TracedAttempt } from './trace.ts';

/** A bundle that has been started or cut off another, and is not accepted yet. */
interface OpenBundle {
  readonly number: number;
  latest?: TracedAttempt;
  samples?: readonly Reject[];
}

/** Follows the bundles of one go through a stage. They are named by the scheduler's ids. */
export class StageTrace {
  readonly #name: string;
  readonly #timeline: Timeline;
  readonly #samples: Samples;
  readonly #mask: Mask;
  readonly #open = new Map<number, OpenBundle>();

  constructor(name: string, timeline: Timeline, samples: Samples, mask: Mask) {
    this.#name = storable(name, mask);
    this.#timeline = timeline;
    this.#samples = samples;
    this.#mask = mask;
  }

  started(id: number, worker: number): void {
    const bundle = this.#bundle(id);
    // A failure that is read again without being a retry came of a wrong guess.
    if (bundle.latest?.outcome === 'failed') bundle.latest.outcome = 'unused';
    bundle.latest = this.#timeline.begin(this.#name, worker, bundle.number);
  }

  advanced(id: number, rows: number, bytes: number): void {
    this.#timeline.advance(this.#bundle(id).latest!, rows, bytes);
  }

  cut(id: number, residual: number, checkpoint: boolean): void {
    this.#timeline.cut(this.#bundle(id).latest!, this.#bundle(residual).number, checkpoint);
  }

  ended(id: number, { result, samples }: AttemptEnd): void {
    const bundle = this.#bundle(id);
    const attempt = bundle.latest!;
    attempt.outcome = 'failure' in result ? 'failed' : 'unused';
    if ('failure' in result) attempt.problem = storable(result.failure.message, this.#mask);
    bundle.samples = samples;
    this.#timeline.end(attempt);
  }

  retried(id: number): void {
    this.#bundle(id).latest!.outcome = 'retried';
  }

  accepted(id: number): void {
    const { latest, samples = [] } = this.#open.get(id) ?? {};
    this.#open.delete(id);
    if (latest) latest.outcome = 'accepted';
    this.#samples.add(samples);
  }

  /** The stage is over, so attempts that still run will never be heard of again. */
  close(): void {
    for (const { latest } of this.#open.values()) {
      if (latest?.outcome !== 'unfinished') continue;
      this.#timeline.advance(latest, 0, 0);
      this.#timeline.end(latest);
    }
    this.#open.clear();
  }

  #bundle(id: number): OpenBundle {
    if (!this.#open.has(id)) this.#open.set(id, { number: this.#timeline.newBundle() });
    return this.#open.get(id)!;
  }
}
