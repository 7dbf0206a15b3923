import type { Combiner } from './combine/combiners.ts';
import type { ResultsOf } from './combine/combine.ts';
import type { ColumnOf, Key, KeyOf } from './keys/key.ts';
import type { Group } from './shuffle/group.ts';
import type { StepOptions } from './step-options.ts';
import type { JoinType } from './transforms/grouping.ts';

export interface AnyCollection {
  readonly elementType?: readonly [unknown];
}

export type ElementIn<C> = C extends { readonly elementType?: readonly [infer T] } ? T : never;

/** Makes an intersection one object type, as editors and errors then show it. */
type Flat<T> = { [Name in keyof T]: T[Name] } & {};

/** The window that a row belongs to, as `timestamp` columns. It holds its start, and not its end. */
export interface WindowColumns {
  window_start: string;
  window_end: string;
}

type NoRow =
  readonly unknown[] | Date | Uint8Array | ReadonlySet<unknown> | ReadonlyMap<unknown, unknown>;

type InWindow<T> = Flat<
  WindowColumns & (T extends NoRow ? { value: T } : T extends object ? Without<T> : { value: T })
>;

type Without<T> = { [Name in keyof T as Exclude<Name, keyof WindowColumns>]: T[Name] };

/** What a grouping transform gives in place of `T`, if its input has windows. */
export type PerWindow<W, T> = W extends true ? InWindow<T> : T;

/** The same for a lone result, which becomes the column `Name`. */
export type PerWindowValue<W, Name extends string, T> = W extends true
  ? InWindow<Record<Name, T>>
  : T;

export type IsWindowed<C> = C extends { readonly isWindowed?: true } ? true : false;

export interface Grouped<K, T> {
  key: K;
  values: Group<T>;
}

export type CoGrouped<C, K extends Record<keyof C, unknown>> = Flat<
  { key: { [Name in keyof C]: KeyOf<ElementIn<C[Name]>, K[Name]> }[keyof C] } & {
    -readonly [Name in keyof C]: Group<ElementIn<C[Name]>>;
  }
>;

/** The key's columns, or `key` for a function, and then the results of the combiners. */
export type CombinedPerKey<T, K, C> = Flat<
  (K extends (element: never) => infer Value
    ? { key: Value }
    : { -readonly [Name in (K extends readonly (infer Each)[] ? Each : K) & keyof T]: T[Name] }) &
    ResultsOf<C>
>;

export type Combined<C> = C extends Combiner<infer Result> ? Result : Flat<ResultsOf<C>>;

type SharedColumn<L, R> = ColumnOf<L> & ColumnOf<R>;

export interface JoinOptions<L, R, Type extends JoinType = JoinType> extends StepOptions {
  /** The columns that both sides have, or a key for each side. */
  readonly on:
    | SharedColumn<L, R>
    | readonly SharedColumn<L, R>[]
    | { readonly left: Key<L>; readonly right: Key<R> };
  /** Default: `inner`. */
  readonly type?: Type;
}

export type Joined<L, R, Type> = Flat<{
  left: Type extends 'full' ? L | null : L;
  right: Type extends 'inner' ? R : R | null;
}>;
