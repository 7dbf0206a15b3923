import { setTimeout as sleep } from 'node:timers/promises';
import type { Source } from '@headrace/core';
import type { Position } from '@headrace/engine/internal';
import { testContext } from '../context.ts';
import { clip, demandSame, show, transported } from '../laws/compare.ts';
import { DEFAULT_TIMEOUT, demand, type CheckOptions } from '../laws/trial.ts';
import type { AnySource } from '../source/reading.ts';
import { SourceRig } from '../source/source-rig.ts';
import { EpochRig, type Engine, type Epoch, type EpochRequest } from './epoch-rig.ts';

/** An input that starts empty: a folder, a table, a topic. */
export interface GrowingInput<T> {
  /** Makes a new instance of the source that reads it. */
  source(): Source<T>;
  /** Puts `elements` after those that it has. */
  add(elements: readonly T[]): unknown;
}

export interface UnboundedSourceCheck<T> extends CheckOptions {
  /** Twelve or more distinct elements, which are added in this order, a few at a time. */
  readonly elements: readonly T[];
  /** False if the elements may come in any order. Default: true. */
  readonly ordered?: boolean;
  /** An element's event time, to hold against the watermark. A manual policy needs it. */
  timeOf?(element: T): number;
  /** Counts what the source holds open. Default: this process's files and sockets. */
  readonly countOpen?: () => number | Promise<number>;
}

/** How the epochs of a case go. */
export interface Course extends EpochRequest {
  /** Each epoch that gives elements is dropped once. */
  readonly drops?: boolean;
  /** Each epoch that gives elements is followed by a new process. */
  readonly restarts?: boolean;
}

const POLL_MS = 10;

/** One case: an input, and the run that follows it. */
export class Scenario {
  readonly #engine: Engine;
  readonly #input: GrowingInput<unknown>;
  readonly #check: UnboundedSourceCheck<unknown>;
  /** How long a reader may take, and an element to show. Less than a case has, so that we can say which. */
  readonly #patienceMs: number;
  readonly #source: AnySource;
  readonly #added: string[] = [];
  readonly #committed: string[] = [];
  #rig: EpochRig;
  #position: Position;

  constructor(engine: Engine, input: GrowingInput<unknown>, check: UnboundedSourceCheck<unknown>) {
    this.#engine = engine;
    this.#input = input;
    this.#check = check;
    this.#patienceMs = Math.ceil((check.timeout ?? DEFAULT_TIMEOUT) / 3);
    const source = (this.#source = input.source());
    const advice = `${source.name} does not say \`unbounded: true\`: say so, or use checkSource`;
    demand(source.unbounded === true, advice, 'unbounded.declared');
    const canTell = source.watermark?.by !== 'manual' || check.timeOf !== undefined;
    demand(canTell, 'give the check `timeOf`, to hold elements to it', 'unbounded.watermark');
    this.#position = engine.startOf({ source });
    this.#rig = this.#newProcess();
  }

  /** Adds `elements`, and runs epochs until they are committed. */
  async feed(elements: readonly unknown[], course: Course): Promise<void> {
    this.#added.push(...elements.map(show));
    await this.#input.add(elements);
    let deadline = performance.now() + this.#patienceMs;
    let isRepeat = false;
    while (this.#committed.length < this.#added.length && performance.now() < deadline) {
      const epoch = await this.#rig.run(this.#position, course);
      if (epoch.elements.length === 0) {
        this.#commit(epoch);
        await sleep(POLL_MS);
        continue;
      }
      isRepeat = course.drops === true && !isRepeat;
      if (!isRepeat) this.#commit(epoch);
      if (course.restarts) this.#rig = this.#newProcess();
      deadline = performance.now() + this.#patienceMs;
    }
    demandSame(this.#committed, this.#added, { ordered: this.#check.ordered });
  }

  /** Runs an epoch that should have nothing to give. */
  async idle(): Promise<Epoch> {
    const epoch = await this.#rig.run(this.#position, { batchSize: 1000 });
    demand(epoch.elements.length === 0, `with nothing new, it gave ${clip(show(epoch.elements))}`);
    this.#commit(epoch);
    return epoch;
  }

  #commit({ elements, position }: Epoch): void {
    const policy = this.#source.watermark;
    const clock = !this.#check.timeOf && policy?.by === 'event-time' ? policy : this.#check;
    const promised = this.#engine.watermarkAt(this.#source, this.#position) ?? -Infinity;
    for (const element of elements) {
      const time = clock.timeOf?.(element) ?? Infinity;
      const found = `${clip(show(element))} has the time ${time}, after a watermark of ${promised}`;
      // A repeat is early too, but is better reported as what it is.
      const isRepeat = this.#committed.includes(show(element));
      demand(time >= promised || isRepeat, found, 'unbounded.watermark');
      this.#committed.push(show(element));
    }
    this.#position = transported(position, 'the position');
  }

  #newProcess(): EpochRig {
    const rig = new SourceRig(() => this.#input.source(), testContext(this.#check), true);
    return new EpochRig(this.#engine, rig, this.#patienceMs);
  }
}
