import type { Field, Rejecting } from '@headrace/core';
import { keyTypeOf, selecting, type AnyKey } from '../keys/key.ts';
import type { Precombiner } from '../shuffle/shuffle.ts';
import type { Stamped } from '../time/stamped.ts';
import type { Recipe } from './combiners.ts';
import { Partials } from './partials.ts';

/** Like `Partials`, for stamped elements: it gives a stamped partial result for each key and stamp. */
export function windowPartials(
  key: AnyKey,
  recipes: readonly Recipe[],
  fields: readonly Field[],
  ctx: Rejecting,
): Precombiner {
  const keyOf = selecting(key);
  const partials = new Partials(
    ([start, end, element]: Stamped): Stamped => [start, end, keyOf(element)],
    recipes.map((recipe) => forStamped(recipe, fields)),
    fields,
    ctx,
  );
  return {
    add: (batch) => partials.add(batch),
    get isFull() {
      return partials.isFull;
    },
    take: () =>
      partials.take().map(([stampedKey, ...saved]): Stamped => {
        const [start, end, value] = stampedKey as Stamped;
        return [start, end, [value, ...saved]];
      }),
  };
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
