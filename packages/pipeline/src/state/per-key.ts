import { checkKey, type AnyKey } from '../keys/key.ts';
import { isUnbounded, outputOf, rebatched, remade, type Lineage } from '../lineage.ts';
import type { Shapes } from '../graph.ts';
import type { Collector, Gathering } from '../shuffle/collectors.ts';
import type { Shuffle } from '../shuffle/shuffle.ts';
import { millisecondsIn } from '../time/duration.ts';
import { addEventTimes } from '../time/stamped.ts';
import { addUserStep } from '../transforms/user-step.ts';
import { checkFunction, invalidPipeline } from '../user-code.ts';
import { Expiry, type ExpiryClock } from './expiry.ts';
import { KeyProcessor, KeyStart, STATE_INPUT, type Saved } from './key-processor.ts';
import type { AnyPerKey, DeduplicateOptions } from './per-key-types.ts';
import { addStatefulShuffle, keyIdentity, type Keeper } from './stateful-shuffle.ts';

export function addPerKey(input: Lineage, key: AnyKey, spec: AnyPerKey): Lineage {
  const { name = 'processPerKey', schema } = { ...spec };
  const fn = (member: string): unknown => Reflect.get(Object(spec) as object, member);
  for (const member of ['initial', 'element', ...(fn('expire') ? ['expire'] : [])]) {
    checkFunction(fn(member), `"${member}" of processPerKey`);
  }
  return addKeyed(input, name, key, spec, remade([input], schema));
}

export function addDeduplicate(
  input: Lineage,
  key: AnyKey,
  { name = 'deduplicate', expireAfter, time }: DeduplicateOptions<never>,
): Lineage {
  const spec: AnyPerKey = {
    expireAfter,
    time,
    initial: () => false,
    element(element, seen) {
      const output = seen.value ? [] : [element];
      seen.value = true;
      return output;
    },
  };
  return addKeyed(input, name, key, spec, rebatched(input));
}

function addKeyed(
  input: Lineage,
  name: string,
  key: AnyKey,
  spec: AnyPerKey,
  known: Shapes,
): Lineage {
  const { time, expireAfter, sides } = spec;
  const expiry = new Expiry(lifetimeOf(input, name, spec), time !== undefined, 'expire' in spec);
  const timed = addEventTimes(input, name, time ?? (() => 0));
  const shuffle: Shuffle = {
    inputs: [{ lineage: timed, key: [{ key: checkKey(key) }] }],
    stamps: 'ride',
  };
  const keeper: Keeper<ExpiryClock> = {
    settings: [keyIdentity(key), expiry.byEventTime],
    clockFor: (ctx) => expiry.clockFor(ctx),
    collector: markingKeys,
    isDue: (view) => expiry.isDue(view),
    watermarkOf: (view) => expiry.watermarkOf(view),
  };
  const code = ['initial', 'element', 'expire'].map((each) => String(Reflect.get(spec, each)));
  const { step, rejecters } = addStatefulShuffle(name, shuffle, keeper, (merged) =>
    addUserStep(
      merged,
      name,
      {
        settings: [code, expireAfter],
        start: (ctx, user) => new KeyProcessor(key, spec, expiry, ctx, user),
      },
      { sides },
    ),
  );
  return { ...outputOf(input.graph, step, known), rejecters: [...timed.rejecters, ...rejecters] };
}

function lifetimeOf(input: Lineage, name: string, { expireAfter }: AnyPerKey): number {
  if (expireAfter === undefined && isUnbounded(input)) {
    throw invalidPipeline(
      `Step "${name}" would remember every key of input that never ends.`,
      "Say how long a key is kept, as in { expireAfter: '1h' }. Infinity keeps all for good.",
    );
  }
  const isForGood = expireAfter === undefined || expireAfter === Infinity;
  return isForGood ? Infinity : millisecondsIn(expireAfter, 'expireAfter');
}

/** Passes on each key's elements after a `KeyStart`. Carried state is the first record of its key. */
function markingKeys(clock: ExpiryClock, { batch }: Gathering): Collector {
  let isFirst = true;
  return {
    add(record) {
      const isState = record.input === STATE_INPUT;
      if (isFirst) {
        const bytes = record.bytes.subarray(record.keyStart, record.groupEnd);
        batch.add(new KeyStart(bytes, clock, isState ? (record.element() as Saved) : undefined));
      }
      isFirst = false;
      if (!isState) record.element(batch);
    },
    close: () => void (isFirst = true),
  };
}
