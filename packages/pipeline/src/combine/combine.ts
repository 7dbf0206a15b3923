import type { Field, Schema } from '@headrace/core';
import type { Shapes } from '../graph.ts';
import { columnsIn, fieldNamed, keySettings, keyTypeOf, type AnyKey } from '../keys/key.ts';
import { derived, remade, type Lineage } from '../lineage.ts';
import type { Shuffle } from '../shuffle/shuffle.ts';
import { keyIdentity } from '../state/stateful-shuffle.ts';
import { invalidPipeline } from '../user-code.ts';
import { checkNotWindowColumns } from '../windows/window-columns.ts';
import { addGroupingShuffle } from '../windows/windowed-shuffle.ts';
import type { Accumulator } from './accumulators.ts';
import type { Combiner, Recipe } from './combiners.ts';
import { Partials } from './partials.ts';
import { WindowPartials } from './window-partials.ts';

export type NamedCombiners = Readonly<Record<string, Combiner>>;

export type ResultsOf<C> = {
  -readonly [Name in keyof C]: C[Name] extends Combiner<infer Result> ? Result : never;
};

/** A row for each key, or with no key exactly one: the key's columns, then the combiners' results. */
export function addCombine(
  input: Lineage,
  name: string,
  key: AnyKey | undefined,
  combiners: NamedCombiners,
): Lineage {
  const keyNames = typeof key === 'function' ? ['key'] : columnsIn(key ?? []);
  const names = [...keyNames, ...Object.keys(combiners)];
  const twice = names.find((column, i) => names.indexOf(column) !== i);
  if (twice !== undefined)
    throw invalidPipeline(`Step "${name}" would make two columns "${twice}".`);
  if (input.windows) checkNotWindowColumns(name, names);
  const recipes = recipesOf(Object.values(combiners), name);
  const rowOf = (value: unknown, results: readonly unknown[]): unknown => {
    const cells = [
      ...(typeof key === 'object' || key === undefined ? (value as unknown[]) : [value]),
      ...results,
    ];
    return Object.fromEntries(names.map((column, i) => [column, cells[i]]));
  };
  const fieldsOf = (known: readonly Field[]): (Field | undefined)[] =>
    [
      ...keyNames.map((column) =>
        typeof key === 'function' ? undefined : fieldNamed(column, known),
      ),
      ...recipes.map((recipe) =>
        recipe.field(
          typeof recipe.input === 'string' ? fieldNamed(recipe.input, known) : undefined,
        ),
      ),
    ].map((field, i) => field && { ...field, name: names[i]! });
  return combining(input, name, key, recipes, { names, rowOf }, shapesOf(input, fieldsOf));
}

/** Exactly one element: the combiner's result. */
export function addCombineOne(input: Lineage, name: string, combiner: Combiner): Lineage {
  const output: Output = { names: [], rowOf: (_, results) => results[0] };
  return combining(input, name, undefined, recipesOf([combiner], name), output, remade([input]));
}

export function isCombiner(value: unknown): value is Combiner {
  return typeof (value as Partial<Combiner> | undefined)?.recipe?.start === 'function';
}

function recipesOf(combiners: readonly unknown[], name: string): Recipe[] {
  if (combiners.length > 0 && combiners.every(isCombiner)) return combiners.map((c) => c.recipe);
  throw invalidPipeline(
    `Step "${name}" needs combiners.`,
    "Return them by name, as in ({ sum }) => ({ total: sum('amount') }).",
  );
}

function shapesOf(
  input: Shapes,
  fieldsOf: (known: readonly Field[]) => (Field | undefined)[],
): Shapes {
  const whole = (fields: (Field | undefined)[]): Schema | undefined =>
    fields.every((field) => field !== undefined) ? { fields } : undefined;
  return {
    shapes: [derived([input], ([known]) => whole(fieldsOf(known!.schema?.fields ?? [])))],
    hints: [
      derived([input], ([known]) => ({ fields: fieldsOf(known!.fields).flatMap((f) => f ?? []) })),
    ],
  };
}

interface Output {
  readonly names: readonly string[];
  readonly rowOf: (key: unknown, results: readonly unknown[]) => unknown;
}

function combining(
  input: Lineage,
  name: string,
  key: AnyKey | undefined,
  recipes: readonly Recipe[],
  { names, rowOf }: Output,
  shapes: Shapes,
): Lineage {
  const shuffle: Shuffle = {
    inputs: [{ lineage: input, key: key === undefined ? [] : [{ key }] }],
    precombiner: (fields, ctx) =>
      input.windows
        ? new WindowPartials(key ?? [], recipes, fields, ctx, input.windows.period === undefined)
        : new Partials(key ?? [], recipes, fields, ctx),
    reducer(fields) {
      const merge = merging(recipes, fields);
      return ([partials]) => {
        const [value, accumulators] = merge(partials!);
        const results = accumulators.map((each) => each.result());
        return [rowOf(value, results)];
      };
    },
    compactor(fields) {
      const merge = merging(recipes, fields);
      return (partials) => {
        const [value, accumulators] = merge(partials);
        return [value, ...accumulators.map((each) => each.save())];
      };
    },
    settings: [names, recipes.map((each) => [each.settings, keySettings(each.input ?? [])])],
    // The settings of a custom combiner are its code, which may be edited.
    stateSettings: recipes.map(({ settings, input = [] }) =>
      typeof settings === 'string' ? [settings, keyIdentity(input)] : 'custom',
    ),
  };
  return addGroupingShuffle(name, shuffle, shapes);
}

/** A function that merges the partial results of one key. */
function merging(
  recipes: readonly Recipe[],
  fields: readonly Field[],
): (partials: Iterable<unknown>) => readonly [key: unknown, accumulators: Accumulator[]] {
  const types = recipes.map((recipe) => keyTypeOf(recipe.input ?? [], fields));
  return (partials) => {
    const accumulators = recipes.map((recipe, r) => recipe.start(types[r]));
    let first: readonly unknown[] | undefined;
    for (const partial of partials as Iterable<readonly unknown[]>) {
      first ??= partial;
      accumulators.forEach((accumulator, r) => accumulator.merge(partial[r + 1]));
    }
    return [first ? first[0] : [], accumulators];
  };
}
