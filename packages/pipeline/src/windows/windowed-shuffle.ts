import { inheritOrigin } from '@headrace/core/internal';
import { MAIN, type Shapes, type Transform } from '../graph.ts';
import type { Term } from '../keys/key.ts';
import { addTransform, isUnbounded, outputOf, type Lineage } from '../lineage.ts';
import { addShuffle } from '../shuffle/add-shuffle.ts';
import type { Shuffle } from '../shuffle/shuffle.ts';
import { Carried, CARRY, holdingsIn } from '../state/carried.ts';
import { addStatefulShuffle, keyIdentity, type Keeper } from '../state/stateful-shuffle.ts';
import type { Stamped } from '../time/stamped.ts';
import { invalidPipeline } from '../user-code.ts';
import { firingSessions, firingWindows } from './firing.ts';
import { windowRows, withWindowColumns } from './window-columns.ts';
import { describe, firstStart, type WindowSpec } from './windows.ts';

/** Adds the shuffle of a grouping transform: over all of its input, or over each window of it. */
export function addGroupingShuffle(name: string, shuffle: Shuffle, known: Shapes): Lineage {
  const lineages = shuffle.inputs.map(({ lineage }) => lineage);
  const { graph } = lineages[0]!;
  const spec = sharedWindows(name, lineages);
  if (!spec) return addShuffle(graph, name, shuffle, known);
  const isSessions = spec.period === undefined;
  if (!isSessions || shuffle.reducer) {
    return addFiring(name, spec, shuffle, windowRows, withWindowColumns(known));
  }
  // Elements can be put in order within their sessions only once those are known.
  const { inputs, sessionKey = inputs[0]!.key } = shuffle;
  const byTime = { inputs: [{ ...inputs[0]!, key: sessionKey }] };
  const sessions = addFiring(`${name} (sessions)`, spec, byTime, () => (each) => each, known);
  const ordering = { ...shuffle, inputs: [{ ...inputs[0]!, lineage: sessions }] };
  const ordered = addShuffle(graph, `${name} (order)`, { ...ordering, stamps: 'group' }, known);
  const step = addTransform(ordered, name, routing(windowRows));
  const rejecters = [...sessions.rejecters, ...ordered.rejecters];
  return { ...outputOf(graph, step, withWindowColumns(known)), rejecters };
}

/** The windows of a step's inputs, unless they are all bounded and have none. */
function sharedWindows(name: string, inputs: readonly Lineage[]): WindowSpec | undefined {
  const kinds = [...new Set(inputs.map(({ windows }) => windows && describe(windows)))];
  const plain = inputs.filter(({ windows }) => !windows);
  const useWindow = "Put .window(fixedWindows('1m'), { time: … }) before it";
  if (inputs.some(isUnbounded) && plain.some((input) => !isUnbounded(input))) {
    throw invalidPipeline(
      `Step "${name}" joins input that never ends with bounded input that has no window.`,
      'Look the bounded rows up in a side input: asMap(key), with { refresh } if they change.',
    );
  }
  if (plain.some(isUnbounded)) {
    throw invalidPipeline(
      `Step "${name}" groups input that never ends, so it would wait for ever.`,
      `${useWindow}. To act on each row as it comes, use deduplicate() or processPerKey().`,
    );
  }
  if (kinds.length === 1) return inputs[0]!.windows;
  const listed = kinds.map((kind) => kind ?? 'no windows').join(', and ');
  throw invalidPipeline(
    `The inputs of step "${name}" have different windows: ${listed}.`,
    'Give the same windows to window() on each of them.',
  );
}

type Finisher = () => (stamped: Stamped) => unknown;

function addFiring(
  name: string,
  spec: WindowSpec,
  shuffle: Shuffle,
  finisher: Finisher,
  known: Shapes,
): Lineage {
  const isSessions = spec.period === undefined;
  const firing = isSessions ? firingSessions : firingWindows;
  const { inputs, within = [], keep, stateSettings } = shuffle;
  const termsOf = (terms: readonly Term[]): unknown =>
    terms.map((term) => [keyIdentity(term.key), term.descending === true]);
  // Its clock is the watermark that the `window` steps before it set.
  const keeper: Keeper<number> = {
    settings: [spec, inputs.map(({ key }) => termsOf(key)), termsOf(within), keep, stateSettings],
    clockFor: ({ epoch }) => (epoch ? (epoch.watermark ?? -Infinity) : Infinity),
    collector: (watermark, gathering) => firing(shuffle, watermark, gathering),
    isDue(view) {
      const { runs, end } = holdingsIn(view);
      return runs.length > 0 && end <= (view.watermark ?? -Infinity);
    },
    // No window that is still to fire starts before this, so a later window can go by its start.
    watermarkOf: (view) =>
      Math.min(holdingsIn(view).start, firstStart(spec, view.watermark ?? -Infinity)),
  };
  const { step, rejecters } = addStatefulShuffle(
    name,
    { ...shuffle, stamps: isSessions ? 'order' : 'group' },
    keeper,
    (merged) => addTransform(merged, name, routing(finisher)),
  );
  return { ...outputOf(inputs[0]!.lineage.graph, step, known), rejecters };
}

/** Parts the output of the windows that fired from what is carried. */
function routing(finisher: Finisher): Transform {
  return {
    settings: null,
    start(ctx) {
      const finish = finisher();
      return {
        async process(batch) {
          const [output, parents, carried]: [unknown[], number[], Carried[]] = [[], [], []];
          (batch as readonly (Stamped | Carried)[]).forEach((each, i) => {
            if (each instanceof Carried) return void carried.push(each);
            output.push(finish(each));
            parents.push(i);
          });
          await ctx.emit(inheritOrigin(output, batch, parents), MAIN);
          await ctx.emit(carried, CARRY);
        },
      };
    },
  };
}
