import {
  ExactNumber,
  isColumnBatch,
  type Batch,
  type Field,
  type Sink,
  type WriteContext,
  type Writer,
} from '@headrace/core';
import type { Stored } from '../exchange/scratch-file.ts';
import type { ScratchWriteContext } from '../exchange/scratch.ts';
import { writeKey, writeTerm } from '../keys/key-bytes.ts';
import {
  checkTypeKnown,
  columnIndex,
  columnsIn,
  fieldNamed,
  KeyedBatch,
  keyTypeOf,
  termSettings,
  type KeyType,
  type Term,
} from '../keys/key.ts';
import { elementsOf, unstamping, type Stamped } from '../time/stamped.ts';
import { rejectThrown } from '../user-code.ts';
import { RunBuffer } from './run.ts';
import type { Precombiner, Shuffle } from './shuffle.ts';

export interface ShufflePlan {
  readonly folder: string;
  readonly fields: readonly Field[];
  /** For each term of the key, and then of the order within a group. */
  readonly types: readonly KeyType[];
}

export interface Shuffled {
  readonly runs: readonly Stored[];
  /** The sort of the first key that is not null, such as `text`. */
  readonly keyKind: string | undefined;
  /** The columns that the key or the order names, and that no row had. */
  readonly unseen: readonly string[];
}

/** Stores one input of a shuffle as sorted runs. */
export function shuffleSink(shuffle: Shuffle, index: number): Sink<unknown, ShufflePlan, Shuffled> {
  const { inputs, within = [], keep, settings } = shuffle;
  const terms = [...inputs[index]!.key, ...within];
  return {
    name: 'shuffle',
    settings: [termSettings(terms), within.length, keep, settings],
    async prepare({ folder, schema, hints }: ScratchWriteContext) {
      const named = terms.flatMap((term) => columnsIn(term.key));
      if (schema?.fields.length) for (const name of named) columnIndex(name, schema.fields);
      // Every input must encode its keys alike, so what one knows of their type serves all.
      const typesOf = ({ key }: Shuffle['inputs'][number], i: number): KeyType[] =>
        [...key, ...within].map((term) => keyTypeOf(term.key, hints[i]!.fields));
      const types = inputs.map(typesOf).reduce((a, b) => sharedType(a, b) as KeyType[]);
      return { folder, fields: hints[index]!.fields, types };
    },
    open: (plan, ctx) => new ShuffleWriter(shuffle, terms, plan, ctx),
    commit: () => Promise.resolve(),
    cleanup: () => Promise.resolve(),
  };
}

function sharedType(a: KeyType, b: KeyType): KeyType {
  if (Array.isArray(a) && Array.isArray(b)) {
    return a.map((type: KeyType, i) => sharedType(type, b[i] as KeyType));
  }
  return a === undefined || a === 'string' || b === 'decimal' ? (b ?? a) : a;
}

const KEY_OF_PARTIAL = (partial: readonly unknown[]): unknown => partial[0];

class ShuffleWriter implements Writer<unknown, Shuffled> {
  readonly #shuffle: Shuffle;
  readonly #terms: readonly Term[];
  readonly #plan: ShufflePlan;
  readonly #ctx: WriteContext;
  readonly #precombiner: Precombiner | undefined;
  readonly #buffer = new RunBuffer();
  readonly #runs: Stored[] = [];
  #keyKind: string | undefined;
  #unseen: readonly string[];

  constructor(shuffle: Shuffle, terms: readonly Term[], plan: ShufflePlan, ctx: WriteContext) {
    this.#shuffle = shuffle;
    this.#plan = plan;
    this.#ctx = ctx;
    this.#unseen = terms
      .flatMap((term) => columnsIn(term.key))
      .filter((name) => !fieldNamed(name, plan.fields));
    this.#precombiner = shuffle.precombiner?.(plan.fields, shuffle.stamps ? unstamping(ctx) : ctx);
    this.#terms = this.#precombiner ? terms.map(() => ({ key: KEY_OF_PARTIAL })) : terms;
  }

  async write(batch: Batch<unknown>): Promise<void> {
    const elements = this.#unstamped(batch);
    // A batch of columns that lacks one is refused when its keys are read.
    this.#unseen = isColumnBatch(elements)
      ? []
      : this.#unseen.filter((name) => !elements.some((row) => name in Object(row)));
    if (!this.#precombiner) return this.#add(batch);
    this.#precombiner.add(batch);
    if (this.#precombiner.isFull) await this.#add(this.#precombiner.take());
  }

  async finish(): Promise<Shuffled> {
    if (this.#precombiner) await this.#add(this.#precombiner.take());
    if (!this.#buffer.isEmpty) await this.#spill();
    return { runs: this.#runs, keyKind: this.#keyKind, unseen: this.#unseen };
  }

  /** No file is open between calls, and stored runs go with the run's folder. */
  abort(): Promise<void> {
    return Promise.resolve();
  }

  #unstamped(batch: Batch<unknown>): Batch<unknown> {
    return this.#shuffle.stamps ? elementsOf(batch as readonly Stamped[]) : batch;
  }

  async #add(batch: Batch<unknown>): Promise<void> {
    const [terms, buffer, { types, fields }] = [this.#terms, this.#buffer, this.#plan];
    if (isColumnBatch(batch)) for (const { key } of terms) checkTypeKnown(key, batch, fields);
    const grouping = terms.length - (this.#shuffle.within?.length ?? 0);
    const keyed = new KeyedBatch(this.#unstamped(batch));
    const { stamps } = this.#shuffle;
    const readers = terms.map((term) => keyed.reader(term.key));
    const { out } = buffer;
    let writeElement = buffer.elementWriter(batch);
    for (let i = 0; i < batch.length; i++) {
      const start = out.length;
      try {
        if (stamps === 'group') writeKey(out, (batch as Stamped[])[i]![0], undefined);
        let groupEnd = out.length;
        for (let t = 0; t < terms.length; t++) {
          const value = readers[t]!(i);
          if (t === 0) this.#keyKind ??= keyKindOf(value, types[0]);
          writeTerm(out, value, types[t], terms[t]!);
          if (t < grouping) groupEnd = out.length;
        }
        if (stamps === 'order') writeKey(out, (batch as Stamped[])[i]![0], undefined);
        const keyEnd = out.length;
        writeElement(i);
        buffer.add(start, groupEnd, keyEnd);
      } catch (thrown) {
        out.length = start;
        // A partial result stands for many elements, so it cannot be set aside as one.
        if (this.#precombiner) throw thrown;
        rejectThrown(this.#ctx, thrown, keyed.rows, i);
      }
      if (!buffer.isFull) continue;
      await this.#spill();
      writeElement = buffer.elementWriter(batch);
    }
  }

  async #spill(): Promise<void> {
    const path = `${this.#plan.folder}${this.#ctx.attempt}-${this.#runs.length}`;
    this.#runs.push(await this.#buffer.store(path, this.#shuffle.keep ?? Infinity, this.#ctx));
  }
}

function keyKindOf(key: unknown, type: KeyType): string | undefined {
  if (key === null || key === undefined) return undefined;
  if (Array.isArray(key)) {
    const kinds = key.map((part, i) =>
      keyKindOf(part, Array.isArray(type) ? (type[i] as KeyType) : undefined),
    );
    return kinds.includes(undefined) ? undefined : `[${kinds.join(', ')}]`;
  }
  if (typeof key === 'string') return type === 'decimal' ? 'number' : 'string';
  return typeof key === 'bigint' || key instanceof ExactNumber ? 'number' : typeof key;
}
