import type { Batch, Field, Rejecting } from '@headrace/core';
import type { Term } from '../keys/key.ts';
import type { Lineage } from '../lineage.ts';
import type { Group } from './group.ts';
import type { Keep } from './run.ts';

export interface ShuffleInput {
  readonly lineage: Lineage;
  /** What makes a group, and orders the groups. All inputs have equally many terms. */
  readonly key: readonly Term[];
  /** Tells this input's step from the others'. */
  readonly label?: string;
}

/** Makes fewer elements out of an attempt's, before they are stored. */
export interface Precombiner {
  add(batch: Batch<unknown>): void;
  readonly isFull: boolean;
  /** Empties it. Each partial result is an array that starts with its key. */
  take(): readonly (readonly unknown[])[];
}

/** Turns the groups of one key, one for each input, into output. */
export type Reducer = (groups: readonly Group<unknown>[]) => Iterable<unknown>;

/**
 * What every grouping and ordering transform is made of. The inputs' elements are brought into the
 * order of their keys; ties are in the order of the inputs, and then in source order.
 */
export interface Shuffle {
  readonly inputs: readonly ShuffleInput[];
  /** Orders the elements within a group. */
  readonly within?: readonly Term[];
  /** Without a reducer, these elements of each group are the output. Default: all. */
  readonly keep?: Keep;
  /** `fields` is what is known of the first input's columns. */
  readonly precombiner?: (fields: readonly Field[], ctx: Rejecting) => Precombiner;
  /** With no key terms there is exactly one group, which may be empty. */
  readonly reducer?: (fields: readonly Field[]) => Reducer;
  /** Plain data for whatever the functions above depend on. */
  readonly settings?: unknown;
  /** The share of that which carried elements depend on. */
  readonly stateSettings?: unknown;
  /** Makes one of a group's partial results, so that no more than that is carried. */
  readonly compactor?: (fields: readonly Field[]) => (partials: Iterable<unknown>) => unknown;
  /** What sessions are found for, if the key only orders. */
  readonly sessionKey?: readonly Term[];
  /**
   * Set if the elements, and any partial results, are `Stamped`. Keys are then those of what is
   * inside. The start of the stamp makes groups too, or orders each group, or only rides along.
   */
  readonly stamps?: 'group' | 'order' | 'ride';
}
