import { GrowableTracker, OffsetTracker } from '@headrace/core';
import { run } from '@headrace/engine';
import { pipeline } from '@headrace/pipeline';
import { MemoryDestination } from '@headrace/testkit';

/** Reads what is added to `rows` by cursor, at most `take` in an epoch. It ends once `rows.ended`. */
export function fromQueue(rows, { name = 'queue', take = Infinity, ...more } = {}) {
  return {
    name,
    unbounded: true,
    prepare: async ({ cursor = 0 }) => ({ from: cursor, to: Math.min(rows.length, cursor + take) }),
    discover: ({ plan }) => (plan.to > plan.from ? [plan] : []),
    restriction: (part) => part,
    size: (_, { from, to }) => to - from,
    tracker: (range) => new OffsetTracker(range),
    async *read(_, tracker) {
      for (let i = tracker.restriction.from; tracker.tryClaim(i); i++) yield [rows[i]];
    },
    cursor: (plan) => plan.to,
    outlook: ({ to }) => ({ backlog: rows.length - to, ended: rows.ended && to === rows.length }),
    ...more,
  };
}

/** Reads each array of `partitions` as a part with no end. `onIdle` is called at the end of its data. */
export function fromTopic(partitions, { onIdle = (ctx) => ctx.resumeLater(), ...more } = {}) {
  return {
    name: 'topic',
    unbounded: true,
    discover: () => Object.keys(partitions),
    restriction: () => ({ from: 0, to: Infinity }),
    size: (_, { from, to }) => to - from,
    tracker: (range, part) => new GrowableTracker(range, () => partitions[part].length),
    async *read(part, tracker, ctx) {
      for (let i = tracker.restriction.from; ; i++) {
        if (i >= partitions[part].length) return onIdle(ctx, part, tracker);
        if (!tracker.tryClaim(i)) return;
        yield [partitions[part][i]];
      }
    },
    ...more,
  };
}

/**
 * Runs `build(p, sink)` with no pause between epochs. After each it takes the next of `steps`,
 * and when they are used up, it drains the run.
 */
export async function runSteps(
  build,
  steps,
  { destination = new MemoryDestination(), ...options } = {},
) {
  const stop = new AbortController();
  const [events, notices] = [[], []];
  const onEvent = (event) => {
    if (event.type === 'notice') notices.push(event.message);
    if (event.type !== 'epoch') return;
    events.push(event);
    (steps[events.length - 1] ?? (() => stop.abort()))(event);
  };
  const definition = pipeline((p) => build(p, destination.sink()));
  const result = await run(definition, {
    commitInterval: 0,
    signal: stop.signal,
    onEvent,
    ...options,
  });
  return { result, events, notices, destination, rows: destination.read() };
}

export const idle = (count) => Array.from({ length: count }, () => () => undefined);
