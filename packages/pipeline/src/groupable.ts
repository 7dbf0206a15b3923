import type {
  AnyCollection,
  Combined,
  CombinedPerKey,
  Grouped,
  Joined,
  JoinOptions,
  PerWindow,
  PerWindowValue,
} from './collection-types.ts';
import type { Collection } from './collection.ts';
import { addCombine, addCombineOne, isCombiner, type NamedCombiners } from './combine/combine.ts';
import { combinersFor, type Combiner, type Combiners } from './combine/combiners.ts';
import { checkKey, termsOf, WHOLE_ELEMENT, type Key, type KeyOf, type Order } from './keys/key.ts';
import type { Lineage } from './lineage.ts';
import type { StepOptions } from './step-options.ts';
import { addGrouping, addJoin, addOrdering, type JoinType } from './transforms/grouping.ts';
import { invalidPipeline, positiveInteger } from './user-code.ts';

/** Makes a collection. It is passed in, since `Collection` extends the class that needs it. */
type Wrap = <U>(lineage: Lineage) => Collection<U>;

/** The transforms that bring elements together: all of a collection's, or if `W`, each window's. */
export class Groupable<T, W extends boolean> {
  /** Carries the element type for the compiler. It is never set. */
  declare readonly elementType?: readonly [T];
  /** Likewise for `W`. */
  declare readonly isWindowed?: W;
  readonly #lineage: Lineage;
  readonly #wrap: Wrap;

  /** @internal */
  constructor(lineage: Lineage, wrap: Wrap) {
    this.#lineage = lineage;
    this.#wrap = wrap;
  }

  /** @internal */
  static lineageOf(collection: AnyCollection): Lineage {
    if (collection instanceof Groupable) return collection.#lineage;
    throw invalidPipeline(
      'A step was given something that is no collection.',
      'Read a source with p.read() first.',
    );
  }

  /** Equal elements keep their order, and nulls come last. */
  sort(order: Order<T>, { name = 'sort' }: StepOptions = {}): Collection<PerWindow<W, T>> {
    return this.#wrap(addOrdering(this.#lineage, name, { key: termsOf(order), sessionKey: [] }));
  }

  /** The `count` greatest elements by `order`, the greatest first. */
  top(
    count: number,
    order: Order<T>,
    { name = 'top' }: StepOptions = {},
  ): Collection<PerWindow<W, T>> {
    const within = termsOf(order).map((term) => ({ ...term, descending: !term.descending }));
    const keep = positiveInteger(count, 'The count of top()');
    return this.#wrap(addOrdering(this.#lineage, name, { key: [], within, keep }));
  }

  /** The first element with each key. With no key, whole elements are compared. */
  distinct(
    key: Key<T> = WHOLE_ELEMENT,
    { name = 'distinct' }: StepOptions = {},
  ): Collection<PerWindow<W, T>> {
    return this.#wrap(addOrdering(this.#lineage, name, { key: [{ key: checkKey(key) }], keep: 1 }));
  }

  /** For each key, the greatest element by `order`, such as a timestamp. Of equals, the last. */
  latestPerKey(
    key: Key<T>,
    order: Order<T>,
    { name = 'latestPerKey' }: StepOptions = {},
  ): Collection<PerWindow<W, T>> {
    const within = termsOf(order).map((term) => ({ ...term, nullsFirst: true }));
    const shuffle = { key: [{ key: checkKey(key) }], within, keep: 'last' as const };
    return this.#wrap(addOrdering(this.#lineage, name, shuffle));
  }

  /** `{ key, values }` for each key. To sum or count, `combinePerKey` is much faster. */
  groupByKey<const K extends Key<T>>(
    key: K,
    { name = 'groupByKey' }: StepOptions = {},
  ): Collection<PerWindow<W, Grouped<KeyOf<T, K>, T>>> {
    return this.#wrap(addGrouping(name, { values: { lineage: this.#lineage, key } }));
  }

  /** `{ left, right }` for each pair with equal keys. As in SQL, a null key matches nothing. */
  join<R, Type extends JoinType = 'inner'>(
    other: { readonly elementType?: readonly [R]; readonly isWindowed?: W },
    { on, type, name = 'join' }: JoinOptions<T, NoInfer<R>, Type>,
  ): Collection<PerWindow<W, Joined<T, R, Type>>> {
    const keys = typeof on === 'object' && 'left' in on ? on : { left: on, right: on };
    const left = { lineage: this.#lineage, key: keys.left };
    const right = { lineage: Groupable.lineageOf(other), key: keys.right };
    return this.#wrap(addJoin(name, left, right, type ?? 'inner'));
  }

  /** A row for each key, with its columns and the result of each combiner, all in one pass. */
  combinePerKey<const K extends Key<T>, C extends NamedCombiners>(
    key: K,
    choose: (combiners: Combiners<T>) => C,
    { name = 'combinePerKey' }: StepOptions = {},
  ): Collection<PerWindow<W, CombinedPerKey<T, K, C>>> {
    return this.#wrap(addCombine(this.#lineage, name, checkKey(key), choose(combinersFor())));
  }

  /**
   * Exactly one element, even from none: the result of one combiner, or a row of several. With
   * windows, a row for each that has elements, where a lone combiner's column is `value`.
   */
  combine<C extends Combiner | NamedCombiners>(
    choose: (combiners: Combiners<T, W extends true ? never : null>) => C,
    { name = 'combine' }: StepOptions = {},
  ): Collection<
    C extends Combiner ? PerWindowValue<W, 'value', Combined<C>> : PerWindow<W, Combined<C>>
  > {
    return this.#combine(name, 'value', choose(combinersFor()));
  }

  /** The number of elements. With windows, a row for each, whose column is `count`. */
  count({ name = 'count' }: StepOptions = {}): Collection<PerWindowValue<W, 'count', bigint>> {
    return this.#combine(name, 'count', combinersFor().count());
  }

  #combine<U>(name: string, column: string, chosen: Combiner | NamedCombiners): Collection<U> {
    const input = this.#lineage;
    const single = !input.windows;
    if (single && isCombiner(chosen)) {
      return this.#wrap({ ...addCombineOne(input, name, chosen), single });
    }
    const named = isCombiner(chosen) ? { [column]: chosen } : chosen;
    return this.#wrap({ ...addCombine(input, name, undefined, named), single });
  }
}
