import { HeadraceError, type Field, type Source } from '@headrace/core';
import type { ScratchReadContext } from '../exchange/scratch.ts';
import type { EpochView, Stateful } from '../graph.ts';
import { columnsIn, fieldNamed, type AnyKey } from '../keys/key.ts';
import { addScratchRead, isUnbounded, remade, type Lineage } from '../lineage.ts';
import { addShuffleWrites } from '../shuffle/add-shuffle.ts';
import type { Collector, Gathering } from '../shuffle/collectors.ts';
import type { Shuffle } from '../shuffle/shuffle.ts';
import { mergingSource, planMerge, type MergePlan } from '../shuffle/source.ts';
import { notingTimes } from '../time/stamped.ts';
import { CARRY, carriedSink, holdingsIn } from './carried.ts';
import { FORMAT, stored } from './format.ts';

/** What makes a shuffle keep state. A `Clock` is plain data: the times that an epoch goes by. */
export interface Keeper<Clock> extends Stateful {
  /** All that would make stored state unfit if it changed, and no more. */
  readonly settings: unknown;
  clockFor(ctx: ScratchReadContext): Clock;
  /** It passes on what is not ready yet as `Carried` records. */
  collector(clock: Clock, gathering: Gathering): Collector;
}

interface StatefulPlan<Clock> extends MergePlan {
  readonly clock: Clock;
}

interface Cursor {
  readonly format: number;
  readonly clock: unknown;
  readonly fields: readonly Field[];
}

/** The clock of the epoch in which the step last ran. */
export function lastClock(view: EpochView): unknown {
  return cursorIn(view)?.clock;
}

function cursorIn(view: EpochView | undefined): Cursor | undefined {
  return stored(view?.cursor as Cursor | undefined);
}

/** A key's share of `Keeper.settings`. A function may be edited without losing what is stored. */
export function keyIdentity(key: AnyKey): unknown {
  return typeof key === 'function' ? null : key;
}

/**
 * Adds a shuffle of stamped elements that merges in what it carried from its last epoch. `addStep`
 * adds the transform that follows, which emits the `Carried` records to its output `CARRY`.
 */
export function addStatefulShuffle<Clock>(
  name: string,
  shuffle: Shuffle,
  keeper: Keeper<Clock>,
  addStep: (merged: Lineage) => number,
): Pick<Lineage, 'rejecters'> & { readonly step: number } {
  const { graph } = shuffle.inputs[0]!.lineage;
  const unbounded = shuffle.inputs.some(({ lineage }) => isUnbounded(lineage));
  const writes = addShuffleWrites(name, shuffle, notingTimes);
  const source = statefulSource(shuffle, name, keeper);
  const state = unbounded ? keeper : undefined;
  const merged = addScratchRead(graph, `${name} (state)`, writes, source, remade([]), state);
  const step = addStep(merged);
  if (unbounded) {
    graph.add({
      kind: 'write',
      name: `${name} (carry)`,
      inputs: [{ step, output: CARRY }],
      after: [],
      sink: carriedSink(),
      shapes: [],
      hints: [],
      scratch: true,
      carriedTo: merged.ports[0]!.step,
    });
  }
  return { step, rejecters: [...merged.rejecters, step] };
}

function statefulSource<Clock>(
  shuffle: Shuffle,
  name: string,
  keeper: Keeper<Clock>,
): Source<unknown> {
  const source = mergingSource<StatefulPlan<Clock>>(
    async (ctx) => {
      const { epoch } = ctx;
      const carried = epoch ? holdingsIn(epoch).runs : [];
      const plan = await planMerge(shuffle, name, ctx, carried);
      const earlier = cursorIn(epoch)?.fields ?? [];
      if (carried.length > 0) checkKeysMeet(shuffle, name, plan.fields, earlier);
      return { ...plan, fields: widest(plan.fields, earlier), clock: keeper.clockFor(ctx) };
    },
    (plan, gathering) => keeper.collector(plan.clock, gathering),
  );
  return {
    ...source,
    settings: keeper.settings,
    cursor: ({ clock, fields }: StatefulPlan<Clock>): Cursor => ({
      format: FORMAT,
      clock,
      fields,
    }),
  };
}

/** A key that was stored as a number or a time never equals the same key as text. */
function checkKeysMeet(
  { inputs }: Shuffle,
  name: string,
  fields: readonly Field[],
  earlier: readonly Field[],
): void {
  for (const column of inputs[0]!.key.flatMap(({ key }) => columnsIn(key))) {
    const [was, is] = [fieldNamed(column, earlier)?.type, fieldNamed(column, fields)?.type];
    if (is !== 'string' || typeof was !== 'string' || ['string', 'date', 'json'].includes(was))
      continue;
    throw new HeadraceError(
      'BAD_KEY',
      `Column "${column}" was ${was} and is now text, so step "${name}" cannot match new keys with those that it holds.`,
      {
        hint: `Correct the new input, or declare the column as ${was} in a schema and keep the rejects. If it is text, declare that, and start again with --fresh.`,
      },
    );
  }
}

/**
 * The types that values compare by, carried ones too. An epoch may know of no columns, or see whole
 * numbers where an earlier one saw decimals, which must not then compare as text.
 */
function widest(fields: readonly Field[], earlier: readonly Field[]): readonly Field[] {
  if (fields.length === 0) return earlier;
  return fields.map((field) => {
    const before = fieldNamed(field.name, earlier);
    return before?.type === 'decimal' && field.type !== 'string' ? before : field;
  });
}
