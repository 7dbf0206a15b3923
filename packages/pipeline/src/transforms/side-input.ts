import { inspect } from 'node:util';
import { HeadraceError, type Context, type Field } from '@headrace/core';
import type { Stored } from '../exchange/scratch-file.ts';
import { loadSpools, spoolSink } from '../exchange/spool.ts';
import { KeyIndex } from '../keys/compare.ts';
import {
  checkKey,
  columnsIn,
  keySettings,
  keyTypeOf,
  noSuchColumn,
  selecting,
  type AnyKey,
} from '../keys/key.ts';
import { addScratchWrite, isUnbounded, type Lineage } from '../lineage.ts';
import { isPlainObject } from '../storage/kinds.ts';
import { millisecondsIn, type Duration } from '../time/duration.ts';
import { invalidPipeline } from '../user-code.ts';

/** A whole collection as one value, for other steps to look things up in. */
export interface SideInput<Value> {
  /** Carries the value's type for the compiler. It is never set. */
  readonly valueType?: Value;
  /** @internal */
  readonly loader: SideLoader;
}

export interface SideOptions {
  /** What errors, plans and results call the step. */
  readonly name?: string;
  /** In a run that never ends: how often the input is read again, and replaces the value whole. */
  readonly refresh?: Duration;
}

export type Sides = Readonly<Record<string, SideInput<unknown>>>;

export type SideValues<S> = {
  readonly [Name in keyof S]: S[Name] extends SideInput<infer Value> ? Value : never;
};

/** A read-only map whose keys compare by value. It iterates in source order. */
export interface Lookup<K, V, Missing = undefined> extends Iterable<readonly [K, V]> {
  readonly size: number;
  get(key: K): V | Missing;
  has(key: K): boolean;
}

/** Makes a side input's value from its elements. */
export interface View {
  readonly settings: unknown;
  of(elements: readonly unknown[], fields: readonly Field[], name: string): unknown;
}

/** As stored. In memory it is a few times larger, and every worker has its own. */
const MAX_MEGABYTES = 64;

/** Throws if a collection that is to be held in memory is too large for that. */
export function checkFitsInMemory(bytes: number, name: string, hint: string): void {
  if (bytes <= MAX_MEGABYTES * 1e6) return;
  const message = `Step "${name}" would hold more than ${MAX_MEGABYTES} MB in every worker's memory.`;
  throw new HeadraceError('SIDE_INPUT_TOO_LARGE', message, { hint });
}

export function bytesIn(staged: readonly Stored[]): number {
  return staged.reduce((sum, { bytes }) => sum + bytes, 0);
}

/** Equal for the same staged output. */
export function filesOf(staged: readonly Stored[]): string {
  return staged.map(({ file }) => file.path).join('\n');
}

const USE_JOIN = 'Use join(), which takes inputs of any size, or keep fewer rows or columns.';

export class SideLoader {
  /** The scratch write that holds the elements. */
  readonly write: number;
  readonly #name: string;
  readonly #view: View;
  #loaded: { readonly files: string; readonly value: unknown } | undefined;

  constructor(input: Lineage, view: View, { name, refresh }: SideOptions & { name: string }) {
    if (isUnbounded(input)) {
      throw invalidPipeline(
        `Step "${name}" makes a side input of input that never ends, so it is never complete.`,
        "Read it without watching, and give { refresh: '5m' }. Or join the two in the same windows.",
      );
    }
    const seconds = refresh === undefined ? undefined : millisecondsIn(refresh, 'refresh') / 1000;
    const checkSize = (bytes: number): void => checkFitsInMemory(bytes, this.#name, USE_JOIN);
    const sink = { ...spoolSink({ checkSize }), settings: view.settings };
    this.write = addScratchWrite(input, name, sink, { refresh: seconds });
    this.#name = input.graph.steps[this.write]!.name;
    this.#view = view;
  }

  /** Reads the files once, however many steps and stages of this worker ask for them. */
  async load(staged: readonly Stored[], ctx: Context): Promise<unknown> {
    const files = filesOf(staged);
    if (this.#loaded?.files !== files) {
      checkFitsInMemory(bytesIn(staged), this.#name, USE_JOIN);
      const { elements, fields } = await loadSpools(staged, ctx);
      this.#loaded = { files, value: this.#view.of(frozen(elements), fields, this.#name) };
    }
    return this.#loaded.value;
  }
}

export const LIST: View = { settings: 'list', of: (elements) => elements };

export const SINGLETON: View = {
  settings: 'singleton',
  of(elements, _, name) {
    if (elements.length === 1) return elements[0];
    const message = `Step "${name}" needs exactly one element, and has ${elements.length}.`;
    throw new HeadraceError('NOT_A_SINGLETON', message, {
      hint: 'Use asList(), or reduce the collection with combine().',
    });
  },
};

const NONE = Object.freeze([]);

/** With `many`, a key has a list of elements. Without, a second element for a key is an error. */
export function keyedView(key: AnyKey, many: boolean): View {
  const select = selecting(checkKey(key));
  return {
    settings: [many ? 'multimap' : 'map', keySettings(key)],
    of(elements, fields, name): Lookup<unknown, unknown, unknown> {
      const index = new KeyIndex<readonly [unknown, unknown]>(keyTypeOf(key, fields));
      const entries: (readonly [unknown, unknown])[] = [];
      checkColumnsExist(key, elements);
      for (const element of elements) {
        const value = select(element);
        const entry = index.get(value);
        if (entry && !many) throw duplicateKey(name, value);
        if (entry) (entry[1] as unknown[]).push(element);
        else index.set(value, entries[entries.push([value, many ? [element] : element]) - 1]!);
      }
      frozen(entries);
      const missing = [undefined, many ? NONE : undefined] as const;
      return {
        size: entries.length,
        get: (wanted) => (index.get(wanted) ?? missing)[1],
        has: (wanted) => index.get(wanted) !== undefined,
        [Symbol.iterator]: () => entries.values(),
      };
    },
  };
}

function checkColumnsExist(key: AnyKey, elements: readonly unknown[]): void {
  const [first] = elements;
  if (typeof first !== 'object' || first === null) return;
  for (const column of columnsIn(key)) {
    if (!elements.some((element) => Object.hasOwn(Object(element) as object, column))) {
      throw noSuchColumn(column, Object.keys(first));
    }
  }
}

function duplicateKey(name: string, key: unknown): HeadraceError {
  const shown = inspect(key, { breakLength: Infinity, maxStringLength: 200 });
  return new HeadraceError('DUPLICATE_KEY', `Step "${name}" has the key ${shown} twice.`, {
    hint: 'Use asMultimap(), or keep one element for each key with distinct() or latestPerKey().',
  });
}

/** A change would be seen by some bundles and not by others, so it is made an error. */
function frozen<T>(value: T): T {
  if (typeof value !== 'object' || value === null || Object.isFrozen(value)) return value;
  if (!Array.isArray(value) && !isPlainObject(value)) return value;
  for (const member of Object.values(value)) frozen(member);
  return Object.freeze(value);
}
