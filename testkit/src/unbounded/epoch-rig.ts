import { rowsOf, type ReadContext } from '@headrace/core';
import type * as internal from '@headrace/engine/internal';
import type { Deferred, Item, Position } from '@headrace/engine/internal';
import { clip, show, transported } from '../laws/compare.ts';
import { demand, Violation } from '../laws/trial.ts';
import type { Reading, ReadRequest } from '../source/reading.ts';
import type { SourceRig, WholePart } from '../source/source-rig.ts';
import { checkSchema, revising } from '../source/whole-laws.ts';

/** It is passed in, so that importing the testkit does not load the engine. */
export type Engine = typeof internal;

export interface EpochRequest {
  readonly batchSize: number;
  /** Where to cut running readers. */
  readonly split?: ReadRequest['split'];
  /** It is called once all is read, while the epoch's plan still holds. */
  readonly inspect?: (rig: SourceRig, turns: readonly WholePart[]) => Promise<void>;
}

/** What an epoch read, and where a commit of it would leave the source. */
export interface Epoch {
  readonly elements: readonly unknown[];
  readonly position: Position;
  readonly backlog: number;
}

/** One call of a reader. */
interface Turn extends WholePart {
  readonly deferred: Deferred[];
  readonly watermark: number | undefined;
}

/** One process's instances of an unbounded source. The engine's own logic moves the position. */
export class EpochRig {
  readonly #engine: Engine;
  readonly #rig: SourceRig;
  readonly #patienceMs: number;

  constructor(engine: Engine, rig: SourceRig, patienceMs: number) {
    this.#engine = engine;
    this.#rig = rig;
    this.#patienceMs = patienceMs;
  }

  async run(before: Position, request: EpochRequest): Promise<Epoch> {
    let epoch: Epoch;
    try {
      epoch = await this.#run(before, request);
    } catch (error) {
      // The broken law matters more than what it does to the teardown.
      await this.#rig.stop().catch(() => undefined);
      throw error;
    }
    await this.#rig.stop();
    return epoch;
  }

  async #run(before: Position, request: EpochRequest): Promise<Epoch> {
    const { advance, backlogOf, listingOf } = this.#engine;
    const [rig, source, began] = [this.#rig, this.#rig.coordinator, Date.now()];
    await rig.prepare(transported(before.cursor, 'the cursor'));
    const parts = before.ended ? [] : await rig.discover();
    const outlook = source.outlook?.(rig.context.plan) ?? {};
    const { backlog = 0 } = outlook;
    const isSane = Number.isFinite(backlog) && backlog >= 0;
    demand(isSane, `its outlook has a backlog of ${backlog}`, 'unbounded.backlog');
    // At the end of time every open part is due, so no delay is waited out.
    const listing = listingOf(source, before, { parts, outlook }, Infinity);
    if (listing.items.length > 0) await rig.usePlan();
    const turns = await revising(rig, () => this.#readAll(listing.items, request));
    for (const turn of turns) checkSchema(rig, turn);
    const cursor = transported(source.cursor?.(rig.context.plan), 'the cursor');
    const position = advance(source, before, listing, {
      outputs: turns,
      cursor,
      began,
      ended: began,
    });
    await request.inspect?.(rig, turns);
    const elements = turns.flatMap(({ reading }) => reading.batches.flatMap((b) => rowsOf(b)));
    return { elements, position, backlog: backlogOf(position, outlook) };
  }

  async #readAll(items: readonly Item[], request: EpochRequest): Promise<Turn[]> {
    const turns = [];
    for (const item of items) turns.push(...(await this.#readItem(item, request)));
    return turns;
  }

  /** A checkpoint of an endless restriction ends its epoch. What any other cut gives up is read now. */
  async #readItem(item: Item, { batchSize, split }: EpochRequest, from?: number): Promise<Turn[]> {
    const { worker } = this.#rig;
    const clock = new this.#engine.Turn(worker, item, undefined);
    const request = { ...item, batchSize, split, provenStart: from, defers: true };
    const reading = await this.#promptly(request, clock.reportWatermark);
    for (const batch of reading.batches) clock.observe(batch);
    const [{ part }, { watermark }, { delay, remaining }] = [item, clock, reading];
    const endsEpoch = split?.fraction === 0 && this.#engine.isEndless(worker, item);
    const deferred = [reading.rest, endsEpoch ? reading.split : null].flatMap((cut) => {
      if (!cut) return [];
      demand(remaining >= 0, `its tracker has ${remaining} remaining`, 'unbounded.backlog');
      const backlog = remaining < Infinity ? remaining : 0;
      return { part, restriction: cut.residual, watermark, backlog, delay };
    });
    const turn = { ...item, reading, deferred, watermark };
    if (!reading.split || endsEpoch) return [turn];
    const residual = { part, restriction: reading.split.residual };
    return [turn, ...(await this.#readItem(residual, { batchSize, split }, reading.end))];
  }

  /** Gives up on a reader that waits for data, whether in silence or with empty batches. */
  async #promptly(
    request: ReadRequest,
    reportWatermark: ReadContext<unknown>['reportWatermark'],
  ): Promise<Reading> {
    const what = `${show(request.restriction)} of ${clip(show(request.part))}`;
    const found = `the reader of ${what} had not returned after ${this.#patienceMs} ms`;
    const blocked = new Violation(found, 'unbounded.idle');
    const deadline = performance.now() + this.#patienceMs;
    const onBatch = (): void => {
      if (performance.now() > deadline) throw blocked;
    };
    const aborter = new AbortController();
    const overrides = { signal: aborter.signal, reportWatermark };
    let timer: NodeJS.Timeout | undefined;
    const givenUp = new Promise<never>((_, reject) => {
      timer = setTimeout(() => reject(blocked), this.#patienceMs);
    });
    try {
      return await Promise.race([this.#rig.readFirst({ ...request, overrides, onBatch }), givenUp]);
    } catch (error) {
      aborter.abort();
      throw error;
    } finally {
      clearTimeout(timer);
    }
  }
}
