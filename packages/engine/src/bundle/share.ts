import type { RestrictionTracker, Source } from '@headrace/core';
import type { Cut } from '../scheduler/messages.ts';
import { weightOf, workOf, type Item, type Work } from './work.ts';

/** The work that an attempt is responsible for, and how far it has got. A cut shrinks it. */
export class Share {
  readonly #source: Source<unknown>;
  #work: Work;
  /** The item being read, or the next to be. */
  #index = 0;
  #tracker: RestrictionTracker<unknown, unknown> | undefined;
  /** Set once the rest of the open item is left for a later epoch: what was read of it. */
  #kept: Item | undefined;
  /** The weight of the items before `#index`. */
  #behind = 0;

  constructor(source: Source<unknown>, work: Work) {
    this.#source = source;
    this.#work = work;
  }

  /** Starts on the next item, if one is left. */
  open(): (Item & { tracker: RestrictionTracker<unknown, unknown> }) | undefined {
    const item = this.#work.items[this.#index];
    if (!item) return undefined;
    this.#tracker = this.#source.tracker(item.restriction, item.part);
    return { ...item, tracker: this.#tracker };
  }

  /** Ends the open item, and returns it as cuts have left it. */
  close(): Item {
    this.#tracker!.checkDone();
    const item = this.#work.items[this.#index++]!;
    const read = this.#kept ?? item;
    this.#behind += weightOf(this.#source, item);
    this.#tracker = this.#kept = undefined;
    return read;
  }

  /**
   * Checkpoints the open item and returns its rest, if it has one. Unlike a cut, this leaves the
   * work as it is: the rest counts only with this attempt's output, so a retry must cover it again.
   */
  async defer(): Promise<(Item & { backlog: number }) | undefined> {
    if (this.#kept) return undefined;
    const tracker = this.#tracker!;
    const { remaining } = tracker.progress();
    await tracker.prepareSplit?.(0);
    const split = tracker.trySplit(0);
    if (!split) return undefined;
    const { part } = this.#work.items[this.#index]!;
    this.#kept = { part, restriction: split.primary };
    return { part, restriction: split.residual, backlog: remaining < Infinity ? remaining : 0 };
  }

  /** The weight behind the reader, and ahead of it. */
  progress(): { done: number; remaining: number } {
    let done = this.#behind;
    if (this.#tracker) {
      const { done: before, remaining: after } = this.#tracker.progress();
      const weight = weightOf(this.#source, this.#work.items[this.#index]!);
      done += weight * (before / (before + after) || 0);
    }
    return { done, remaining: Math.max(0, this.#work.size - done) };
  }

  /**
   * Keeps about `fraction` of what remains and gives up the rest, or returns undefined if nothing
   * can be given. Whole items are given where they suffice. Zero gives up all that it can.
   */
  async cut(fraction: number): Promise<Cut<Work> | undefined> {
    const { items } = this.#work;
    const unopened = this.#index + (this.#tracker ? 1 : 0);
    let wanted = fraction === 0 ? Infinity : this.progress().remaining * (1 - fraction);
    let kept = items.length;
    for (; kept > unopened && wanted > 0; kept--)
      wanted -= weightOf(this.#source, items[kept - 1]!);
    const primary = items.slice(0, kept);
    const residual = items.slice(kept);
    const splits = !this.#kept && (fraction === 0 || residual.length === 0);
    const tracker = splits ? this.#tracker : undefined;
    await tracker?.prepareSplit?.(fraction);
    const split = tracker?.trySplit(fraction);
    if (split) {
      const { part } = primary.pop()!;
      primary.push({ part, restriction: split.primary });
      residual.unshift({ part, restriction: split.residual });
    }
    if (residual.length === 0) return undefined;
    this.#work = workOf(this.#source, primary, this.#work.continues);
    return { primary: this.#work, residual: workOf(this.#source, residual, Boolean(split)) };
  }
}
