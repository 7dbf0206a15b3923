import { originOf, selectRows, type Batch } from '@headrace/core';
import type { ProcessContext, Processor } from '../graph.ts';
import { selecting, type AnyKey } from '../keys/key.ts';
import type { StepContext } from '../step-options.ts';
import { deepCopy } from '../storage/deep-copy.ts';
import { BatchBuilder } from '../storage/elements.ts';
import { isPromise } from '../storage/kinds.ts';
import { elementsOf, type Stamped } from '../time/stamped.ts';
import { asyncItems, isIterable } from '../transforms/element-wise.ts';
import { notPromised, rejectThrown } from '../user-code.ts';
import { Carried, CARRY } from './carried.ts';
import type { Expiry, ExpiryClock } from './expiry.ts';
import type { AnyPerKey, KeyState } from './per-key-types.ts';

/** A key's state as it is stored, stamped from its last element to its expiry. */
export type Saved = Stamped<readonly [key: unknown, value: unknown]>;

/** The input of the shuffle that carried state counts as. */
export const STATE_INPUT = 1;
const MAX_HELD = 8192;

/** Comes before the stamped elements of a key, of which there may be none. */
export class KeyStart {
  readonly bytes: Uint8Array;
  readonly clock: ExpiryClock;
  readonly saved: Saved | undefined;

  constructor(bytes: Uint8Array, clock: ExpiryClock, saved: Saved | undefined) {
    this.bytes = bytes;
    this.clock = clock;
    this.saved = saved;
  }
}

class State implements KeyState<unknown, unknown> {
  readonly key: unknown;
  value: unknown;
  isCleared = false;

  constructor(key: unknown, value: unknown) {
    this.key = key;
    this.value = value;
  }

  readonly clear = (): void => void (this.isCleared = true);
}

/** Runs user code over one key after another. A bundle is never cut within a key. */
export class KeyProcessor implements Processor {
  readonly #keyOf: (element: unknown) => unknown;
  readonly #spec: AnyPerKey;
  readonly #expiry: Expiry;
  readonly #ctx: ProcessContext;
  readonly #user: StepContext;
  readonly #output = new BatchBuilder();
  #carried: Carried[] = [];
  #start: KeyStart | undefined;
  /** What the current key remembers, and the time of its last element. */
  #held: { readonly key: unknown; readonly value: unknown; readonly time: number } | undefined;

  constructor(
    key: AnyKey,
    spec: AnyPerKey,
    expiry: Expiry,
    ctx: ProcessContext,
    user: StepContext,
  ) {
    this.#keyOf = selecting(key);
    this.#spec = spec;
    this.#expiry = expiry;
    this.#ctx = ctx;
    this.#user = user;
  }

  async process(batch: Batch<unknown>): Promise<void> {
    const records = batch as readonly (KeyStart | Stamped)[];
    for (const [i, record] of records.entries()) {
      if (record instanceof KeyStart) {
        if (this.#hasExpired(this.#start?.clock.after)) await this.#expire();
        this.#nextKey(record);
        if (this.#hasExpired(record.clock.before)) await this.#expire();
        continue;
      }
      const time = this.#expiry.byEventTime ? record[0] : this.#start!.clock.now;
      if (this.#hasExpired(time)) await this.#expire();
      const calling = this.#element(records as readonly Stamped[], i, time);
      if (calling) await calling;
      if (this.#output.length >= MAX_HELD) await this.#release();
    }
    await this.#release();
  }

  async finish(): Promise<void> {
    if (this.#hasExpired(this.#start?.clock.after)) await this.#expire();
    this.#nextKey(undefined);
    await this.#release();
  }

  #hasExpired(now = -Infinity): boolean {
    return this.#held !== undefined && this.#held.time + this.#expiry.lifetime <= now;
  }

  /** Carries what is left of the current key. */
  #nextKey(start: KeyStart | undefined): void {
    if (this.#held) {
      const [{ key, value, time }, { bytes }] = [this.#held, this.#start!];
      const saved: Saved = [time, time + this.#expiry.lifetime, [key, value]];
      this.#carried.push(new Carried(bytes, bytes.length, STATE_INPUT, saved));
    }
    const saved = start?.saved;
    this.#start = start;
    this.#held = saved && { key: saved[2][0], value: saved[2][1], time: saved[0] };
  }

  /** It returns a promise only if user code did. If that throws, neither state nor output is taken. */
  #element(batch: readonly Stamped[], index: number, time: number): Promise<void> | undefined {
    const [held, element] = [this.#held, batch[index]![2]];
    let state: State;
    const accept = (outputs: readonly unknown[]): void => {
      const origin = originOf(batch, index);
      for (const output of outputs) this.#output.add(output, origin?.input, origin?.position);
      const last = Math.max(time, held?.time ?? -Infinity);
      this.#held = state.isCleared ? undefined : { key: state.key, value: state.value, time: last };
    };
    const reject = (thrown: unknown): void =>
      rejectThrown(this.#ctx, thrown, elementsOf(selectRows(batch, [index]) as Stamped[]), 0);
    try {
      const key = held ? held.key : this.#keyOf(element);
      state = new State(key, held ? held.value : notPromised(this.#spec.initial(key), 'initial()'));
      const outputs = outputsOf(this.#spec.element(element, state, this.#user));
      if (isPromise(outputs)) return outputs.then(accept, reject);
      accept(outputs);
    } catch (thrown) {
      reject(thrown);
    }
    return undefined;
  }

  async #expire(): Promise<void> {
    const { key, value } = this.#held!;
    this.#held = undefined;
    try {
      const outputs = await outputsOf(this.#spec.expire?.({ key, value }, this.#user));
      for (const output of outputs) this.#output.add(output);
    } catch (thrown) {
      rejectThrown(this.#ctx, thrown, [{ key, value }], 0);
    }
  }

  async #release(): Promise<void> {
    const carried = this.#carried;
    this.#carried = [];
    await this.#ctx.emit(this.#output.take());
    await this.#ctx.emit(carried, CARRY);
  }
}

/** Copies, since an output may be the state, or a part of it, which later elements change. */
function outputsOf(emitted: unknown): unknown[] | Promise<unknown[]> {
  if (emitted === undefined) return [];
  if (isPromise(emitted)) return Promise.resolve(emitted).then(outputsOf);
  return isIterable(emitted) ? Array.from(emitted, deepCopy) : asyncOutputsOf(emitted);
}

async function asyncOutputsOf(emitted: unknown): Promise<unknown[]> {
  const outputs: unknown[] = [];
  for await (const output of asyncItems(emitted, 'processPerKey')) outputs.push(deepCopy(output));
  return outputs;
}
