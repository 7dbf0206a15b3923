import type { Source } from '@headrace/core';
import { encodePlainData } from '@headrace/core/internal';
import { bytesOf, isEndless, weightOf, workOf, type Item, type Work } from '../bundle/work.ts';
import type { Unit } from '../journal/past-units.ts';

/** Bounds a bundle's description, and how long the first worker waits for a slow listing. */
const MAX_PACK_PARTS = 1000;
const MAX_PACK_MS = 250;

/** One pack of small parts, or one large part in pieces. */
export type Found = { readonly parts: number } & (
  { readonly fresh: readonly Work[] } | { readonly kept: Unit }
);

/**
 * Turns a stream of parts into bundles, in source order: large parts are split to about
 * `bundleSize`, small ones are packed together. Where the parts of a `past` unit come up again,
 * unchanged and side by side, that unit is kept, with the work that was finished in it.
 */
export async function* discoverUnits(
  source: Source<unknown>,
  parts: AsyncIterable<unknown> | Iterable<unknown>,
  bundleSize: number,
  past: readonly Unit[],
): AsyncGenerator<Found> {
  const packer = new Packer(source, bundleSize);
  const matcher = new Matcher(past);
  function* place(matches: Iterable<Match>): Generator<Found> {
    for (const match of matches) {
      if ('kept' in match) yield* [...packer.flush(), match];
      else yield* packer.add({ part: match.part, restriction: source.restriction(match.part) });
    }
  }
  for await (const part of parts) {
    // Most parts complete nothing, and an async `yield*` of nothing is not free.
    for (const found of place(matcher.add(part))) yield found;
  }
  yield* place(matcher.flush());
  yield* packer.flush();
}

/** The same for items that are listed already. */
export function* packItems(
  source: Source<unknown>,
  items: readonly Item[],
  bundleSize: number,
): Generator<Found> {
  const packer = new Packer(source, bundleSize);
  for (const item of items) yield* packer.add(item);
  yield* packer.flush();
}

class Packer {
  readonly #source: Source<unknown>;
  readonly #bundleSize: number;
  #items: Item[] = [];
  #weight = 0;
  #openedAt = 0;

  constructor(source: Source<unknown>, bundleSize: number) {
    this.#source = source;
    this.#bundleSize = bundleSize;
  }

  *add(item: Item): Generator<Found> {
    const source = this.#source;
    const { part } = item;
    if (isEndless(source, item)) {
      yield* this.flush();
      yield { parts: 1, fresh: [workOf(source, [item], false)] };
      return;
    }
    if (source.split && bytesOf(source, item) > this.#bundleSize) {
      const pieces = [...source.split(part, item.restriction, this.#bundleSize)];
      const fresh = pieces.map((restriction, i) => workOf(source, [{ part, restriction }], i > 0));
      yield* this.flush();
      if (fresh.length > 0) yield { parts: 1, fresh };
      return;
    }
    const weight = weightOf(source, item);
    if (this.#weight + weight > this.#bundleSize) yield* this.flush();
    if (this.#items.push(item) === 1) this.#openedAt = performance.now();
    this.#weight += weight;
    const slow = performance.now() - this.#openedAt > MAX_PACK_MS;
    if (slow || this.#items.length >= MAX_PACK_PARTS) yield* this.flush();
  }

  *flush(): Generator<Found> {
    const [items, size] = [this.#items, this.#weight];
    [this.#items, this.#weight] = [[], 0];
    if (items.length > 0) yield { parts: items.length, fresh: [{ items, size, continues: false }] };
  }
}

type Match = { readonly part: unknown } | { readonly parts: number; readonly kept: Unit };

interface Candidate {
  readonly unit: Unit;
  readonly keys: readonly string[];
}

/** Finds past units in a stream of parts. It holds parts back while they may be the start of one. */
class Matcher {
  /** By the key of their first part. Each is used at most once. */
  readonly #candidates = new Map<string, Candidate[]>();
  readonly #held: { part: unknown; key: string }[] = [];

  constructor(past: readonly Unit[]) {
    for (const unit of past) {
      const items = unit.flatMap(({ work }) => work.items.slice(work.continues ? 1 : 0));
      const keys = items.map((item) => encodePlainData(item.part));
      // The latest comes first: it took over from any earlier one.
      this.#candidates.set(keys[0]!, [{ unit, keys }, ...(this.#candidates.get(keys[0]!) ?? [])]);
    }
  }

  add(part: unknown): Iterable<Match> {
    if (this.#candidates.size === 0) return [{ part }];
    this.#held.push({ part, key: encodePlainData(part) });
    return this.#release(false);
  }

  flush(): Iterable<Match> {
    return this.#release(true);
  }

  *#release(ended: boolean): Generator<Match> {
    const held = this.#held;
    while (held.length > 0) {
      const candidates = this.#candidates.get(held[0]!.key) ?? [];
      if (!ended && candidates.some(({ keys }) => keys.length > held.length)) return;
      const index = candidates.findIndex(({ keys }) =>
        keys.every((key, i) => key === held[i]?.key),
      );
      if (index < 0) {
        yield { part: held.shift()!.part };
      } else {
        const { unit, keys } = candidates.splice(index, 1)[0]!;
        held.splice(0, keys.length);
        yield { parts: keys.length, kept: unit };
      }
    }
  }
}
