import type { Source } from '@headrace/core';

export interface Item {
  readonly part: unknown;
  readonly restriction: unknown;
}

/** What one bundle reads: items that follow each other in source order. */
export interface Work {
  readonly items: readonly Item[];
  /** The weight of the items. */
  readonly size: number;
  /** True if the first item goes on from where the bundle before this one ends, within a part. */
  readonly continues: boolean;
}

/** Opening a part costs about as much as reading this many bytes. */
export const PART_COST = 8192;

/** The cost of reading an item, in bytes. */
export function weightOf(source: Source<unknown>, item: Item): number {
  return bytesOf(source, item) + PART_COST;
}

export function bytesOf(source: Source<unknown>, { part, restriction }: Item): number {
  const size = source.size(part, restriction);
  return Number.isFinite(size) && size > 0 ? size : 0;
}

/** The bytes in a bundle's items, without the cost of opening them. */
export function bytesIn({ items, size }: Work): number {
  return Math.max(0, size - items.length * PART_COST);
}

/** True if reading the item to its end would take for ever. */
export function isEndless(source: Source<unknown>, { part, restriction }: Item): boolean {
  return source.unbounded === true && source.size(part, restriction) === Infinity;
}

export function workOf(source: Source<unknown>, items: readonly Item[], continues: boolean): Work {
  return { items, size: items.reduce((sum, item) => sum + weightOf(source, item), 0), continues };
}
