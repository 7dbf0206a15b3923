import { rowsOf, type Batch, type Source } from '@headrace/core';
import { isEndless, type Item } from './work.ts';

/** How long the endless restrictions of an epoch are read. */
export interface TimeLimit {
  /** By the wall clock, which machines share well enough for this. */
  readonly endsAt: number;
  /** For each, so that all get a turn. */
  readonly sliceMs: number;
}

/** The rest of a restriction, which a later epoch reads. */
export interface Deferred extends Item {
  readonly watermark: number | undefined;
  readonly backlog: number;
  /** The seconds that its reader asked to wait, if it asked to stop. */
  readonly delay: number | undefined;
}

/** One call of `read`: what the reader has said of time, and whether its time is up. */
export class Turn {
  /** Set once the reader has asked to be resumed. */
  delay: number | undefined;
  watermark: number | undefined;
  readonly #source: Source<unknown>;
  readonly #endsAt: number | undefined;

  constructor(source: Source<unknown>, item: Item, limit: TimeLimit | undefined) {
    this.#source = source;
    if (limit && isEndless(source, item)) {
      this.#endsAt = Math.min(limit.endsAt, Date.now() + limit.sliceMs);
    }
  }

  isOver(hurried: boolean): boolean {
    return this.#endsAt !== undefined && (hurried || Date.now() >= this.#endsAt);
  }

  readonly resumeLater = (seconds = 0): void => {
    if (!(seconds >= 0 && seconds < Infinity)) {
      throw new Error(`resumeLater takes a number of seconds, not ${seconds}.`);
    }
    this.delay = seconds;
  };

  readonly reportWatermark = (time: number): void => {
    if (this.#source.watermark?.by !== 'manual') {
      throw new Error("Its reader reports a watermark, so it needs watermark: { by: 'manual' }.");
    }
    this.#advance(time);
  };

  observe(batch: Batch<unknown>): void {
    const { unbounded, watermark: policy } = this.#source;
    if (!unbounded || policy?.by !== 'event-time') return;
    const lagMs = (policy.lag ?? 0) * 1000;
    for (const element of rowsOf(batch)) this.#advance(policy.timeOf(element), lagMs);
  }

  #advance(time: number, lagMs = 0): void {
    if (typeof time !== 'number' || Number.isNaN(time)) {
      throw new Error(`A watermark is a number of milliseconds since 1970, not ${String(time)}.`);
    }
    this.watermark = Math.max(this.watermark ?? -Infinity, time - lagMs);
  }
}
