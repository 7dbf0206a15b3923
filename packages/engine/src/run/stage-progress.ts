import type { ReadStep } from '@headrace/pipeline/internal';
import { addTallies, rejectedIn, tallyOf, type Tallies } from '../bundle/tally.ts';
import type { AttemptEnd, AttemptReport, Output } from '../bundle/task.ts';
import { bytesIn, PART_COST, type Work } from '../bundle/work.ts';
import type { Unit } from '../journal/past-units.ts';
import type { Piece, Start } from '../scheduler/messages.ts';
import type { StageTrace } from '../trace/stage-trace.ts';
import type { Call } from './call.ts';
import type { Counts } from './result.ts';
import type { BoundStage } from './stage-runner.ts';

/** A share of 1 says that the stage is over, which it is not while writers finish. */
const NEARLY_ALL = 0.999;

/** What an attempt has done, until its bundle is accepted or tried again. */
interface Pending {
  readonly bundle: number;
  /** As it was at the start. */
  readonly work: Work;
  rows: number;
  done: number;
  bytes: number;
  rejected: number;
  /** The cuts that the scheduler has made, and which of them, from 1, is a checkpoint. */
  cuts: number;
  checkpointAt?: number;
}

/** Counts what happens in one go through a stage: for the result, for events and for the trace. */
export class StageProgress {
  /** Of the accepted bundles. */
  readonly tallies: Tallies = {};
  readonly #read: ReadStep;
  readonly #counts: Counts;
  readonly #firstId: number;
  readonly #call: Call;
  readonly #trace: StageTrace | undefined;
  /** The length of each bundle that is not accepted yet. */
  readonly #open = new Map<number, number>();
  /** By bundle. */
  readonly #pending = new Map<number, Pending>();
  /** By attempt. */
  readonly #running = new Map<number, Pending>();
  readonly #own = { splits: 0, retries: 0 };
  #acceptedLength = 0;
  #discovering = true;

  /** An attempt with an id below `firstId` belongs to an earlier process. */
  constructor(bound: BoundStage, counts: Counts, firstId: number, call: Call) {
    this.#read = bound.stage.read;
    this.#counts = counts;
    this.#firstId = firstId;
    this.#call = call;
    this.#trace = call.recorder?.stage(bound, this.tallies);
  }

  discovered(parts: number, pieces: Unit): void {
    if (this.#isOutside) this.#counts.parts += parts;
    for (const { id, work } of pieces) this.#open.set(id, lengthOf(work));
  }

  discoveryEnded(): void {
    this.#discovering = false;
  }

  started({ attempt, bundle, work }: Start<Work>, worker: number): void {
    const pending = { bundle, work, rows: 0, done: 0, bytes: 0, rejected: 0, cuts: 0 };
    this.#pending.set(bundle, pending);
    this.#running.set(attempt, pending);
    this.#trace?.started(bundle, worker);
  }

  /** Called before the scheduler deals with the message. */
  heard(message: AttemptReport | AttemptEnd): void {
    const pending = this.#running.get(message.attempt)!;
    if (message.type === 'report') {
      const { rows, rejected } = message;
      const work = message.cuts.at(-1)?.primary ?? pending.work;
      const share = message.done / work.size;
      const [done, bytes] = [share * lengthOf(work), share * bytesIn(work)];
      Object.assign(pending, { rows, done, bytes, rejected });
    } else if ('output' in message.result) {
      const { tallies } = message.result.output;
      const { rowsOut: rows = 0, bytes = 0 } = tallies[this.#read.id] ?? {};
      Object.assign(pending, { rows, bytes, rejected: rejectedIn(tallies) });
    }
    this.#trace?.advanced(pending.bundle, pending.rows, pending.bytes);
    if (message.type === 'report') return;
    if (message.checkpointed) pending.checkpointAt = message.cuts.length;
    this.#running.delete(message.attempt);
    this.#trace?.ended(pending.bundle, message);
  }

  cut(bundle: number, primary: Work, residual: Piece<Work, never>): void {
    this.#open.set(bundle, lengthOf(primary)).set(residual.id, lengthOf(residual.work));
    const pending = this.#pending.get(bundle)!;
    const checkpoint = ++pending.cuts === pending.checkpointAt;
    if (checkpoint) this.#counts.checkpoints++;
    else this.#count('splits');
    this.#trace?.cut(bundle, residual.id, checkpoint);
  }

  retried(bundle: number): void {
    this.#pending.delete(bundle);
    this.#count('retries');
    this.#trace?.retried(bundle);
  }

  accepted(bundle: number, { attempt, tallies }: Output): void {
    this.#acceptedLength += this.#open.get(bundle)!;
    this.#open.delete(bundle);
    this.#pending.delete(bundle);
    addTallies(this.tallies, tallies);
    this.#counts.bundles++;
    if (this.#isOutside && attempt < this.#firstId) {
      this.#counts.rowsKept += tallies[this.#read.id]?.rowsOut ?? 0;
    }
    this.#trace?.accepted(bundle);
  }

  /** Tells `onEvent` how the stage stands. */
  report(): void {
    this.#emit(this.#share());
  }

  ended(complete: boolean): void {
    this.#trace?.close();
    if (complete) this.#emit(1);
  }

  get #isOutside(): boolean {
    return this.#read.after.length === 0;
  }

  #count(what: 'splits' | 'retries'): void {
    for (const counts of [this.#counts, this.#own, this.#call.recorder?.counts])
      if (counts) counts[what]++;
  }

  #ahead(figure: 'rows' | 'done' | 'bytes' | 'rejected'): number {
    return sum(Array.from(this.#pending.values(), (pending) => pending[figure]));
  }

  #share(): number | undefined {
    if (this.#discovering) return undefined;
    const whole = this.#acceptedLength + sum(this.#open.values());
    return Math.min(NEARLY_ALL, (this.#acceptedLength + this.#ahead('done')) / whole || 0);
  }

  #emit(share: number | undefined): void {
    const { rowsOut, bytes, metrics = [] } = tallyOf(this.tallies, this.#read.id);
    const counters = metrics.filter(({ kind }) => kind === 'counter');
    this.#call.onEvent({
      type: 'progress',
      stage: this.#call.pipeline.secrets.mask(this.#read.name),
      share,
      rows: rowsOut + this.#ahead('rows'),
      bytes: Math.round(bytes + this.#ahead('bytes')),
      workers: this.#running.size,
      ...this.#own,
      rejected: rejectedIn(this.tallies) + this.#ahead('rejected'),
      counters: Object.fromEntries(counters.map((counter) => [counter.name, counter.sum])),
    });
  }
}

/** A bundle's weight less one opening, so that cutting a part does not make the input longer. */
function lengthOf({ size }: Work): number {
  return Math.max(1, size - PART_COST);
}

function sum(numbers: Iterable<number>): number {
  let total = 0;
  for (const number of numbers) total += number;
  return total;
}
