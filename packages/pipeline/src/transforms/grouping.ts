import { checkKey, selecting, type AnyKey, type Term } from '../keys/key.ts';
import { rebatched, remade, type Lineage } from '../lineage.ts';
import type { Group } from '../shuffle/group.ts';
import type { Reducer, Shuffle, ShuffleInput } from '../shuffle/shuffle.ts';
import { deepCopy } from '../storage/deep-copy.ts';
import { invalidPipeline } from '../user-code.ts';
import { checkNotWindowColumns } from '../windows/window-columns.ts';
import { addGroupingShuffle } from '../windows/windowed-shuffle.ts';

export type JoinType = 'inner' | 'left' | 'full';

export interface Keyed {
  readonly lineage: Lineage;
  readonly key: AnyKey;
}

/** Elements in the order of `key` and then `within`, and of each key only those to `keep`. */
export function addOrdering(
  input: Lineage,
  name: string,
  { key, ...rest }: { key: readonly Term[] } & Pick<Shuffle, 'within' | 'keep' | 'sessionKey'>,
): Lineage {
  const shuffle = { inputs: [{ lineage: input, key }], ...rest };
  return addGroupingShuffle(name, shuffle, rebatched(input));
}

/** For each key, `{ key }` and every input's group under that input's name. */
export function addGrouping(name: string, inputs: Readonly<Record<string, Keyed>>): Lineage {
  const names = Object.keys(inputs);
  if (names.length === 0 || names.includes('key')) {
    throw invalidPipeline(`Step "${name}" needs collections by name, and none can be named "key".`);
  }
  if (inputs[names[0]!]!.lineage.windows) checkNotWindowColumns(name, names);
  return addReduce(name, inputs, names, (keyOf) => (groups) => [
    { key: keyOf(groups), ...Object.fromEntries(names.map((each, i) => [each, groups[i]])) },
  ]);
}

export function addJoin(name: string, left: Keyed, right: Keyed, type: JoinType): Lineage {
  if (!['inner', 'left', 'full'].includes(type)) {
    throw invalidPipeline(`A join's type is 'inner', 'left' or 'full', not '${type}'.`);
  }
  return addReduce(
    name,
    { left, right },
    type,
    (keyOf) =>
      function* (groups) {
        const [lefts, rights] = groups as readonly [Group<unknown>, Group<unknown>];
        if (lefts.length > 0 && rights.length > 0 && !holdsNull(keyOf(groups))) {
          yield* pairs(lefts, rights);
          return;
        }
        if (type !== 'inner') for (const left of lefts) yield { left, right: null };
        if (type === 'full') for (const right of rights) yield { left: null, right };
      },
  );
}

/** An element that is in several pairs is copied, so that a change to one does not reach the rest. */
function* pairs(lefts: Group<unknown>, rights: Group<unknown>): Iterable<unknown> {
  for (const left of lefts) {
    for (const right of rights) {
      yield {
        left: rights.length > 1 ? deepCopy(left) : left,
        right: lefts.length > 1 ? deepCopy(right) : right,
      };
    }
  }
}

/** As in SQL, such a key equals no other. */
function holdsNull(key: unknown): boolean {
  return [key].flat().some((part) => part === null || part === undefined);
}

function addReduce(
  name: string,
  named: Readonly<Record<string, Keyed>>,
  settings: unknown,
  reducerFor: (keyOf: (groups: readonly Group<unknown>[]) => unknown) => Reducer,
): Lineage {
  const keyed = Object.values(named);
  const inputs = Object.entries(named).map(([label, { lineage, key }]): ShuffleInput => ({
    lineage,
    key: [{ key: checkKey(key) }],
    label: keyed.length > 1 ? label : undefined,
  }));
  const selectors = keyed.map(({ key }) => selecting(key));
  // Equal keys can differ in form, as 1 and 1n do. The first element's stands for all.
  const keyOf = (groups: readonly Group<unknown>[]): unknown => {
    const input = groups.findIndex((group) => group.length > 0);
    const [first] = groups[input]!;
    return selectors[input]!(first);
  };
  const shuffle = { inputs, reducer: () => reducerFor(keyOf), settings };
  return addGroupingShuffle(name, shuffle, remade(keyed.map((k) => k.lineage)));
}
