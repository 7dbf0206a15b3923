import type { ReadStep } from '@headrace/pipeline/internal';
import { addTallies, rejectedIn, tallyOf, type Tallies } from '../bundle/tally.ts';
import type { AttemptEnd, AttemptReport, Output } from '../bundle/task.ts';
import type { Work } from '../bundle/work.ts';
import type { Unit } from '../journal/past-units.ts';
import type { Piece } from '../scheduler/messages.ts';
import type { Call } from './call.ts';
import type { ProgressEvent } from './events.ts';
import type { Counts } from './result.ts';
import type { BoundStage } from './stage-runner.ts';

const EVENT_MS = 200;

/** Counts what happens in one stage, for the result and for progress events. */
export class StageProgress {
  /** Of the accepted bundles. */
  readonly tallies: Tallies = {};
  readonly #read: ReadStep;
  readonly #counts: Counts;
  readonly #firstId: number;
  readonly #emit: (event: ProgressEvent) => void;
  /** The weight of each bundle that is not accepted yet. */
  readonly #open = new Map<number, number>();
  readonly #running = new Map<number, AttemptReport>();
  #acceptedWeight = 0;
  #discovering = true;
  #emittedAt = 0;

  /** An attempt with an id below `firstId` belongs to an earlier process. */
  constructor({ stage }: BoundStage, counts: Counts, firstId: number, call: Call) {
    this.#read = stage.read;
    this.#counts = counts;
    this.#firstId = firstId;
    this.#emit = call.onEvent;
  }

  discovered(parts: number, pieces: Unit): void {
    if (this.#isOutside) this.#counts.parts += parts;
    for (const { id, work } of pieces) this.#open.set(id, work.size);
  }

  discoveryEnded(): void {
    this.#discovering = false;
  }

  cut({
    bundle,
    primary,
    residual,
  }: {
    bundle: number;
    primary: Work;
    residual: Piece<Work, never>;
  }): void {
    this.#open.set(bundle, primary.size).set(residual.id, residual.work.size);
    this.#counts.splits++;
  }

  /** Called once the scheduler has dealt with the message. */
  heard(message: AttemptReport | AttemptEnd): void {
    if (message.type === 'report') this.#running.set(message.attempt, message);
    else this.#running.delete(message.attempt);
    if (message.type === 'ended' && message.checkpointed) {
      this.#counts.splits--;
      this.#counts.checkpoints++;
    }
    const last = !this.#discovering && this.#open.size === 0;
    if (last || performance.now() - this.#emittedAt >= EVENT_MS) this.#report();
  }

  accepted(bundle: number, { attempt, tallies }: Output): void {
    this.#acceptedWeight += this.#open.get(bundle)!;
    this.#open.delete(bundle);
    addTallies(this.tallies, tallies);
    this.#counts.bundles++;
    if (this.#isOutside && attempt < this.#firstId) {
      this.#counts.rowsKept += tallies[this.#read.id]?.rowsOut ?? 0;
    }
  }

  get #isOutside(): boolean {
    return this.#read.after.length === 0;
  }

  #report(): void {
    this.#emittedAt = performance.now();
    const running = [...this.#running.values()];
    const ahead = sum(running.map((report) => report.done));
    const whole = this.#acceptedWeight + sum(this.#open.values());
    const { rowsOut, bytes } = tallyOf(this.tallies, this.#read.id);
    this.#emit({
      type: 'progress',
      stage: this.#read.name,
      share: this.#discovering ? undefined : Math.min(1, (this.#acceptedWeight + ahead) / whole),
      rows: rowsOut + sum(running.map((report) => report.rows)),
      bytes: Math.round(bytes + ahead),
      workers: running.length,
      splits: this.#counts.splits,
      retries: this.#counts.retries,
      rejected: rejectedIn(this.tallies),
    });
  }
}

function sum(numbers: Iterable<number>): number {
  let total = 0;
  for (const number of numbers) total += number;
  return total;
}
