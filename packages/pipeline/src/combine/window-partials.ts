import type { Batch, Field, Rejecting } from '@headrace/core';
import { KeyIndex } from '../keys/compare.ts';
import { keyTypeOf, selecting, type AnyKey } from '../keys/key.ts';
import type { Precombiner } from '../shuffle/shuffle.ts';
import type { Stamped } from '../time/stamped.ts';
import type { Recipe } from './combiners.ts';
import { Partials } from './partials.ts';

const MAX_KEY_BYTES = 16 * 1024 * 1024;

/** One key in one window. A session's grows. */
interface Pane {
  readonly id: number;
  readonly key: unknown;
  start: number;
  end: number;
}

/** Like `Partials`, for stamped elements: it gives a stamped partial result for each pane. */
export class WindowPartials implements Precombiner {
  readonly #partials: Partials;
  readonly #isSessions: boolean;
  #panes: Pane[] = [];
  /** For each key, its panes by their start. Of sessions only the latest is kept, under 0. */
  #byKey = new KeyIndex<Map<number, Pane>>(undefined);
  #keyBytes = 0;

  constructor(
    key: AnyKey,
    recipes: readonly Recipe[],
    fields: readonly Field[],
    ctx: Rejecting,
    isSessions: boolean,
  ) {
    const keyOf = selecting(key);
    // A key is read after the element's values have passed, so a reject stretches no session.
    const idOf = ([start, end, element]: Stamped): number =>
      this.#paneOf(keyOf(element), start, end).id;
    const stamped = recipes.map((recipe) => forStamped(recipe, fields));
    this.#partials = new Partials(idOf, stamped, fields, ctx);
    this.#isSessions = isSessions;
  }

  get isFull(): boolean {
    return this.#partials.isFull || this.#keyBytes > MAX_KEY_BYTES;
  }

  add(batch: Batch<unknown>): void {
    this.#partials.add(batch);
  }

  take(): readonly Stamped[] {
    const panes = this.#panes;
    [this.#panes, this.#byKey, this.#keyBytes] = [[], new KeyIndex(undefined), 0];
    return this.#partials.take().map(([id, ...saved]) => {
      const { start, end, key } = panes[id as number]!;
      return [start, end, [key, ...saved]];
    });
  }

  #paneOf(key: unknown, start: number, end: number): Pane {
    let panes = this.#byKey.get(key);
    if (!panes) this.#byKey.set(key, (panes = new Map<number, Pane>()));
    const place = this.#isSessions ? 0 : start;
    const known = panes.get(place);
    if (known && start < known.end && known.start < end) {
      known.start = Math.min(known.start, start);
      known.end = Math.max(known.end, end);
      return known;
    }
    const pane = { id: this.#panes.length, key, start, end };
    this.#panes.push(pane);
    panes.set(place, pane);
    for (const part of [key].flat()) if (typeof part === 'string') this.#keyBytes += part.length;
    return pane;
  }
}

/** Its input becomes a function, which has no type, so the column's is bound here. */
function forStamped(recipe: Recipe, fields: readonly Field[]): Recipe {
  const { input, check } = recipe;
  if (input === undefined) return recipe;
  const [select, type] = [selecting(input), keyTypeOf(input, fields)];
  return {
    ...recipe,
    input: (stamped: Stamped) => select(stamped[2]),
    check: check && ((value) => check(value, type)),
    start: () => recipe.start(type),
  };
}
