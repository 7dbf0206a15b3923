import { setTimeout as sleep } from 'node:timers/promises';
import { GrowableTracker, type OffsetRange, type Source } from '@headrace/core';
import { expect, test } from 'vitest';
import type { Law } from '../laws/laws.ts';
import { fromMemory } from '../memory/memory-source.ts';
import { checkUnboundedSource } from './check-unbounded-source.ts';

type Queue = Source<number, OffsetRange, OffsetRange, number, OffsetRange>;
type Log = Source<number, string, OffsetRange, number>;
type Make = (rows: number[]) => Source<number>;

const elements = Array.from({ length: 12 }, (_, n) => n);
const check = (make: Make, more = {}) =>
  checkUnboundedSource(
    () => {
      const rows: number[] = [];
      return { source: () => make(rows), add: (added) => rows.push(...added) };
    },
    { elements, timeOf: (n) => n, timeout: 1500, ...more },
  );

/** Lists what is new since its cursor, at most eight rows in an epoch. */
const queue = (rows: number[], changes: Partial<Queue> = {}): Queue => ({
  ...(fromMemory(rows) as Queue),
  unbounded: true,
  watermark: { by: 'manual' },
  async prepare({ cursor }) {
    const from = (cursor as { at: number } | undefined)?.at ?? 0;
    return { from, to: Math.min(rows.length, from + 8) };
  },
  discover: ({ plan }) => (plan.to > plan.from ? [plan] : []),
  cursor: ({ to }) => ({ at: to }),
  outlook: ({ to }) => ({ backlog: rows.length - to, watermark: to }),
  ...changes,
});

/** One part with no end. */
const log = (rows: number[], changes: Partial<Log> = {}): Log => ({
  name: 'log',
  unbounded: true,
  watermark: { by: 'event-time', timeOf: (n) => n },
  discover: () => ['log'],
  restriction: () => ({ from: 0, to: Infinity }),
  size: (_, { from, to }) => to - from,
  tracker: (range) => new GrowableTracker(range, () => rows.length),
  async *read(_, tracker, ctx) {
    for (let n = tracker.restriction.from; n < rows.length; n++) {
      ctx.signal.throwIfAborted();
      if (!tracker.tryClaim(n)) return;
      yield [rows[n]!];
    }
    ctx.resumeLater(60);
  },
  ...changes,
});

/** A log whose reader goes on with `more` where it should return. */
const lingering = (rows: number[], more: Log['read']): Log =>
  log(rows, {
    async *read(...call) {
      yield* log(rows).read(...call);
      yield* more(...call);
    },
  });

/** A log whose reader gives all that there is, after a call of `before` for each row. */
const heedless = (
  rows: number[],
  before: (n: number, ...call: Parameters<Log['read']>) => boolean,
) =>
  log(rows, {
    async *read(part, tracker, ctx) {
      const { from } = tracker.restriction;
      for (let n = from; n < rows.length && before(n, part, tracker, ctx); n++) yield [rows[n]!];
      ctx.resumeLater();
    },
  });

test.each([
  ['a cursor', queue],
  ['an endless part', log],
])('a sound source with %s passes', (_, make) => expect(check(make)).resolves.toBeUndefined());

const FAULTY: [fault: string, law: Law, make: Make][] = [
  ['is bounded', 'unbounded.declared', (rows) => fromMemory(rows)],
  [
    'moves its cursor one too far',
    'unbounded.elements',
    (rows) =>
      queue(rows, {
        cursor: ({ from, to }) => ({ at: to > from ? to + 1 : from }),
        watermark: undefined,
      }),
  ],
  [
    'lists its last row again when nothing is new',
    'unbounded.quiet',
    (rows) =>
      queue(rows, {
        discover: ({ plan: { from, to } }) =>
          to > 0 ? [{ from: Math.min(from, to - 1), to }] : [],
      }),
  ],
  [
    'waits for data',
    'unbounded.idle',
    (rows) =>
      lingering(rows, async function* (_, __, { signal }) {
        yield await sleep(60_000, [], { signal });
      }),
  ],
  [
    'spins on empty batches',
    'unbounded.idle',
    (rows) =>
      lingering(rows, async function* () {
        for (;;) yield await sleep(1, []);
      }),
  ],
  [
    'keeps its position in memory',
    'unbounded.restart',
    (rows) => {
      let at = 0;
      const prepare = async () => ({ from: at, to: (at = rows.length) });
      return queue(rows, { prepare, watermark: undefined });
    },
  ],
  [
    'trusts its memory over the cursor',
    'unbounded.repeat',
    (rows) => {
      let at: number | undefined;
      return queue(rows, {
        prepare: async ({ cursor = 0 }) => ({ from: at ?? Number(cursor), to: (at = rows.length) }),
        cursor: ({ to }) => to,
      });
    },
  ],
  [
    'ignores a refused claim',
    'unbounded.checkpoint',
    (rows) =>
      heedless(rows, (n, _, tracker) => {
        tracker.tryClaim(n);
        return true;
      }),
  ],
  ['ignores its signal', 'source.abort', (rows) => heedless(rows, (n, _, t) => t.tryClaim(n))],
  [
    'promises a watermark past what is to come',
    'unbounded.watermark',
    (rows) => queue(rows, { outlook: () => ({ watermark: rows.length + 1 }) }),
  ],
  [
    'has a backlog that never clears',
    'unbounded.backlog',
    (rows) => queue(rows, { outlook: () => ({ backlog: rows.length }) }),
  ],
  [
    'has a negative backlog',
    'unbounded.backlog',
    (rows) => queue(rows, { outlook: () => ({ backlog: -1 }) }),
  ],
  [
    'notes every poll in its cursor',
    'unbounded.growth',
    (rows) => {
      let polls = '';
      return queue(rows, { cursor: ({ to }) => ({ at: to, polls: (polls += '.') }) });
    },
  ],
  [
    'keeps a Map in its cursor',
    'plain-data',
    (rows) => queue(rows, { cursor: ({ to }) => ({ at: to, seen: new Map() }) }),
  ],
];

test.each(FAULTY)('a source that %s breaks %s', (_, law, make) =>
  expect(check(make)).rejects.toMatchObject({ law }),
);

test('a poll that leaves something open is caught', async () => {
  let open = 0;
  const leaky: Make = (rows) => queue(rows, { release: async () => void open++ });
  const checked = check(leaky, { countOpen: () => open });
  await expect(checked).rejects.toMatchObject({ law: 'unbounded.growth' });
});

test('the check refuses what would leave a law untried', async () => {
  await expect(check(queue, { timeOf: undefined })).rejects.toThrow('give the check `timeOf`');
  await expect(check(queue, { elements: [1, 2, 3] })).rejects.toThrow('12 or more');
});
