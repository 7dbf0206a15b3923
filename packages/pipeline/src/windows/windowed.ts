import type { Reject } from '@headrace/core';
import type { Collection } from '../collection.ts';
import { Groupable, type Wrap } from '../groupable.ts';
import { rejectsOf } from '../lineage.ts';
import type { Windowing } from './add-window.ts';

/**
 * Elements in windows of event time. Each grouping transform works on each window by itself, and
 * gives an ordinary collection of rows that begin with `window_start` and `window_end`.
 */
export class Windowed<T> extends Groupable<T, true> {
  readonly #windowing: Windowing;
  readonly #wrap: Wrap;

  /** @internal */
  constructor(windowing: Windowing, wrap: Wrap) {
    super(windowing.onTime, wrap);
    this.#windowing = windowing;
    this.#wrap = wrap;
  }

  /** The elements that came after one of their windows had closed. Bounded input has none. */
  late(): Collection<T> {
    return this.#wrap(this.#windowing.late);
  }

  /** The elements that have no valid time. Once this is used, they no longer fail the run. */
  rejects(): Collection<Reject> {
    const { graph, rejecters } = this.#windowing.onTime;
    return this.#wrap(rejectsOf(graph, rejecters));
  }
}
