import { closeSync, openSync } from 'node:fs';
import { devNull } from 'node:os';
import {
  OffsetTracker,
  schemaOf,
  splitRange,
  UnsplittableTracker,
  type OffsetRange,
  type Source,
} from '@headrace/core';
import { afterAll, expect, test } from 'vitest';
import type { Law } from '../laws/laws.ts';
import { fromMemory } from '../memory/memory-source.ts';
import { checkSource } from './check-source.ts';

type Numbers = Source<{ n: number }, OffsetRange, OffsetRange, number>;

const expected = Array.from({ length: 12 }, (_, n) => ({ n }));
const sound: Numbers = fromMemory(expected);
const checkWith = (changes: Partial<Numbers>, check = {}) =>
  checkSource(() => ({ ...sound, ...changes }), { expected, timeout: 1000, ...check });

const leaked: number[] = [];
afterAll(() => leaked.forEach((descriptor) => closeSync(descriptor)));

/** Asks to be resumed after every third element, and goes on at `skip` past the right one. */
const resuming = (skip: number): Numbers['read'] =>
  async function* (_, tracker, ctx) {
    const { from } = tracker.restriction;
    for (let n = from > 0 ? from + skip : 0; tracker.tryClaim(n); n++) {
      ctx.signal.throwIfAborted();
      yield [{ n }];
      if (n % 3 === 2) return ctx.resumeLater(60);
    }
  };

test('a bounded reader may ask to be resumed later', () =>
  expect(checkWith({ read: resuming(0) })).resolves.toBeUndefined());

const FAULTY: [fault: string, law: Law, changes: Partial<Numbers>][] = [
  ['is unbounded', 'unbounded.declared', { unbounded: true }],
  ['skips an element when it is resumed', 'source.elements', { read: resuming(1) }],
  ['loses its last element', 'source.elements', { restriction: () => ({ from: 0, to: 11 }) }],
  [
    'outputs before it claims',
    'source.claim',
    {
      async *read(_, tracker) {
        let n = tracker.restriction.from;
        do yield [{ n }];
        while (tracker.tryClaim(n++) && n < 12);
      },
    },
  ],
  [
    'returns with work unclaimed',
    'source.done',
    { ...fromMemory(expected), restriction: () => ({ from: 0, to: 20 }), read: readUpTo(12) },
  ],
  [
    'makes pieces that overlap by one',
    'source.initial-split',
    {
      split: (_, range) =>
        [...splitRange(range, 4)].map(({ from, to }) => ({ from: Math.max(0, from - 1), to })),
    },
  ],
  [
    'ignores a refused claim',
    'source.live-split',
    {
      async *read(_, tracker) {
        const { from, to } = tracker.restriction;
        for (let n = from; n < to; n++) {
          tracker.tryClaim(n);
          yield [{ n }];
        }
      },
    },
  ],
  [
    'reports a primary that is not what it reads',
    'source.primary',
    {
      tracker: (range) =>
        new (class extends OffsetTracker {
          override trySplit(fraction: number) {
            const split = super.trySplit(fraction);
            return split && { ...split, primary: range };
          }
        })(range),
    },
  ],
  [
    'loses an element at a checkpoint of a residual',
    'source.checkpoint',
    {
      tracker: (range) =>
        new (class extends OffsetTracker {
          override trySplit(fraction: number) {
            const split = super.trySplit(fraction);
            if (!split || range.from === 0) return split;
            return { ...split, residual: { ...split.residual, from: split.residual.from + 1 } };
          }
        })(range),
    },
  ],
  [
    'claims everything at once',
    'vacuous',
    { read: (part, tracker, ctx) => sound.read(part, tracker, { ...ctx, batchSize: 99 }) },
  ],
  [
    'reuses its batch',
    'source.batch',
    {
      async *read(_, tracker) {
        const batch = [{ n: 0 }];
        for (let n = tracker.restriction.from; tracker.tryClaim(n); n++) yield batch.fill({ n });
      },
    },
  ],
  [
    'finds other parts the second time',
    'source.repeatable',
    { discover: () => [{ from: 0, to: 12, nonce: Math.random() }] },
  ],
  ['keeps a Date in its plan', 'plain-data', { prepare: async () => ({ at: new Date(0) }) }],
  ['keeps a password in its plan', 'secret', { prepare: async () => 'db://me:hunter2@host/x' }],
  ['gives every piece the size of the whole', 'source.size', { size: () => 1200 }],
  [
    'describes another type',
    'source.schema',
    { describe: () => ({ schema: schemaOf({ n: 'int64' }) }) },
  ],
  ['reads on after an abort', 'source.abort', { read: readUpTo(Infinity) }],
  [
    'leaves a file open when aborted',
    'source.abort',
    {
      async *read(part, tracker, ctx) {
        leaked.push(openSync(devNull, 'r'));
        yield* sound.read(part, tracker, ctx);
        closeSync(leaked.pop()!);
      },
    },
  ],
  [
    'is never content with its plan',
    'source.revise',
    {
      describe: () => ({ provisional: true }),
      revise: (plan) => plan,
      async *read(part, tracker, ctx) {
        ctx.revise('wider');
        yield* sound.read(part, tracker, ctx);
      },
    },
  ],
  ['hangs', 'source.elements', { setup: () => new Promise(() => {}) }],
];

function readUpTo(end: number): Numbers['read'] {
  return async function* (_, tracker) {
    for (let n = tracker.restriction.from; n < end && tracker.tryClaim(n); n++) yield [{ n }];
  };
}

test.each(FAULTY)('a source that %s breaks %s', async (_, law, changes) => {
  await expect(checkWith(changes)).rejects.toMatchObject({ law });
});

test.each([1, 5, 12])('the memory source passes, in parts of %i', async (partSize) => {
  const unsplittable = partSize === 1;
  await checkSource(() => fromMemory(expected, { partSize }), { expected, unsplittable });
});

test('a long input is sampled', async () => {
  const many = Array.from({ length: 1000 }, (_, n) => n);
  await checkSource(() => fromMemory(many), { expected: many, maxSplits: 40 });
});

test('every outcome of a split is tried after every number of records', async () => {
  const tried = new Set<string>();
  await checkWith({
    async *read(part, tracker, ctx) {
      let [count, end] = [0, tracker.restriction.to];
      for await (const batch of sound.read(part, tracker, ctx)) {
        yield batch;
        count++;
        if (tracker.restriction.to < end) tried.add(`${count}/${(end = tracker.restriction.to)}`);
      }
    },
  });
  for (let read = 1; read < 12; read++) {
    for (let cut = read; cut < 12; cut++) expect(tried).toContain(`${read}/${cut}`);
  }
});

test('a source that never splits passes only if it says so', async () => {
  const tracker = (range: OffsetRange) => new UnsplittableTracker(new OffsetTracker(range));
  await checkWith({ tracker, unsplittable: true });
  await expect(checkWith({ tracker })).rejects.toMatchObject({ law: 'vacuous' });
});

test('a plan is revised, and the original released', async () => {
  const released: unknown[] = [];
  await checkWith({
    prepare: async () => 'narrow',
    release: async (plan) => void released.push(plan),
    describe: () => ({ provisional: true }),
    revise: (_, [finding]) => finding,
    async *read(part, tracker, ctx) {
      if (ctx.plan === 'narrow') ctx.revise('wide');
      yield* sound.read(part, tracker, ctx);
    },
  });
  expect(released).toEqual(['narrow']);
});

test('a reader must let a refused reject through', async () => {
  const rejecting = (swallow: boolean): Partial<Numbers> => ({
    async *read(_, tracker, ctx) {
      for (let n = tracker.restriction.from; tracker.tryClaim(n); n++) {
        ctx.signal.throwIfAborted();
        try {
          if (n > 0) yield [{ n }];
          else ctx.reject({ code: 'BAD_VALUE', reason: 'Zero.', position: n });
        } catch (error) {
          if (!swallow) throw error;
        }
      }
    },
  });
  const check = { expected: expected.slice(1), rejects: 1 };
  await checkWith(rejecting(false), check);
  await expect(checkWith(rejecting(true), check)).rejects.toMatchObject({ law: 'source.reject' });
});
