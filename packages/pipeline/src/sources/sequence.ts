import {
  OffsetTracker,
  type OffsetRange,
  type Progress,
  type RestrictionTracker,
  type Source,
  type Split,
} from '@headrace/core';
import { invalidPipeline } from '../user-code.ts';

export interface SequenceOptions {
  /** The first number. Default: 0. */
  readonly from?: number;
  /** The number before which it ends. Without one it never does. */
  readonly to?: number;
  /** How many numbers come each second. */
  readonly rate: number;
}

/** The pace is part of the restriction, so that it survives a checkpoint and a change of worker. */
interface Remainder extends OffsetRange {
  /** When `from` is due, in milliseconds since 1970. */
  readonly dueAt: number;
}

/** Takes the numbers up to `last`, and says when the one after it is due. */
interface Claim {
  readonly last: number;
  readonly nextDueAt: number;
}

interface Plan {
  /** Nothing falls due before this, so the time that a run was stopped brings no burst. */
  readonly startedAt: number;
}

const NUMBER_BYTES = 8;

/** Whole numbers in order, at a steady rate. */
export function fromSequence(options: SequenceOptions): Source<number> {
  const { from = 0, to = Infinity, rate } = { ...options };
  checkOptions(from, to, rate);
  const intervalMs = 1000 / rate;
  let startedAt: number | undefined;
  const source: Source<number, 'numbers', Remainder, Claim, Plan> = {
    name: 'sequence',
    // The rate changes no element, so a run may resume with another.
    settings: [from, to],
    unbounded: to === Infinity,
    unsplittable: true,
    prepare: async () => ({ startedAt: (startedAt ??= Date.now()) }),
    discover: () => ['numbers'],
    restriction: () => ({ from, to, dueAt: 0 }),
    size: (_, range) => (range.to - range.from) * NUMBER_BYTES,
    tracker: (remainder) => new PacedTracker(remainder, intervalMs),
    async *read(_, tracker, ctx) {
      const { from: first, dueAt: stored } = tracker.restriction;
      const firstDueAt = Math.max(stored, ctx.plan.startedAt);
      const dueAt = (value: number): number => firstDueAt + (value - first) * intervalMs;
      for (let next = first; next < tracker.restriction.to;) {
        ctx.signal.throwIfAborted();
        const wait = dueAt(next) - Date.now();
        if (wait > 0) {
          ctx.resumeLater(wait / 1000);
          return;
        }
        const due = Math.floor(-wait / intervalMs) + 1;
        const length = Math.min(due, ctx.batchSize, tracker.restriction.to - next);
        const start = next;
        next += length;
        if (!tracker.tryClaim({ last: next - 1, nextDueAt: dueAt(next) })) return;
        yield Array.from({ length }, (_, i) => start + i);
      }
    },
  };
  return source;
}

function checkOptions(from: number, to: number, rate: number): void {
  if (!Number.isSafeInteger(from) || !(Number.isSafeInteger(to) || to === Infinity) || to < from) {
    throw invalidPipeline(
      `fromSequence() counts up in whole numbers, so not from ${from} to ${to}.`,
    );
  }
  if (!Number.isFinite(rate) || rate <= 0) {
    throw invalidPipeline(
      `The rate of fromSequence() must be a number above 0, not ${String(rate)}.`,
      'Say how many numbers come each second, as in { rate: 10 }.',
    );
  }
}

class PacedTracker implements RestrictionTracker<Remainder, Claim> {
  readonly #numbers: OffsetTracker;
  readonly #dueAt: number;
  readonly #intervalMs: number;
  #nextDueAt: number | undefined;

  constructor(remainder: Remainder, intervalMs: number) {
    this.#numbers = new OffsetTracker(remainder);
    this.#dueAt = remainder.dueAt;
    this.#intervalMs = intervalMs;
  }

  get restriction(): Remainder {
    return { ...this.#numbers.restriction, dueAt: this.#dueAt };
  }

  tryClaim({ last, nextDueAt }: Claim): boolean {
    this.#nextDueAt = nextDueAt;
    return this.#numbers.tryClaim(last);
  }

  /** It only checkpoints: two readers would give twice the rate. */
  trySplit(fraction: number): Split<Remainder> | null {
    const split = fraction === 0 ? this.#numbers.trySplit(0) : null;
    const dueAt = this.#nextDueAt ?? this.#dueAt;
    return split && { primary: this.restriction, residual: { ...split.residual, dueAt } };
  }

  checkDone(): void {
    this.#numbers.checkDone();
  }

  /** In bytes. Of numbers that never end, those that are overdue remain: the backlog. */
  progress(): Progress {
    const { done, remaining } = this.#numbers.progress();
    const overdue = (Date.now() - (this.#nextDueAt ?? Infinity)) / this.#intervalMs;
    const left = remaining < Infinity ? remaining : Math.max(0, Math.floor(overdue) + 1);
    return { done: done * NUMBER_BYTES, remaining: left * NUMBER_BYTES };
  }
}
