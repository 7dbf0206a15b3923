import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { fixedWindows, type Collection } from '@headrace/pipeline';
import { fromMemory, fromScript, testPipeline } from '@headrace/testkit';
import { fromCsv } from '@headrace/text';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { collect, CUT_OFTEN, flaky, folderWith, range } from '../running.fixture.ts';
import { arriving, play } from '../streaming.fixture.ts';

type Visit = { user: string; at: number };

const same = <T>(element: T) => element;

/** Numbers each user's visits, and reports the last number when the user expires. */
const numbering = (visits: Collection<Visit>) =>
  visits.processPerKey('user', {
    time: 'at',
    expireAfter: 5,
    initial: () => 0,
    element: ({ at }, state) => [`${state.key} ${++state.value} at ${at}`],
    expire: ({ key, value }) => [`${key} left after ${value}`],
  });

test('by event time, any cutting of rows in order gives what a plain loop does', async () => {
  const draws = fc.array(fc.tuple(fc.constantFrom('a', 'b', 'c'), fc.nat(4), fc.nat(3)), {
    maxLength: 20,
    size: 'max',
  });
  const property = fc.asyncProperty(draws, async (drawn) => {
    const cut: Visit[][] = [[]];
    let at = 0;
    for (const [user, step, cutHere] of drawn) {
      if (cutHere === 0) cut.push([]);
      cut.at(-1)!.push({ user, at: (at += step * 1000) });
    }
    const expected = ['a', 'b', 'c'].flatMap((user) => {
      const times = cut.flat().flatMap((visit) => (visit.user === user ? visit.at : []));
      let count = 0;
      return times.flatMap((time, i) => {
        const line = `${user} ${++count} at ${time}`;
        if ((times[i + 1] ?? Infinity) < time + 5000) return [line];
        const left = `${user} left after ${count}`;
        count = 0;
        return [line, left];
      });
    });
    expect(await collect((p) => numbering(p.read(fromMemory(cut.flat()))))).toEqual(expected);
    const streamed = await collect((p) => numbering(p.read(arriving(...cut))), CUT_OFTEN);
    expect(streamed.toSorted((a, b) => a.charCodeAt(0) - b.charCodeAt(0))).toEqual(expected);
  });
  await fc.assert(property, { seed: 5, numRuns: 8 });
});

test('a key sees its elements in source order, through cuts and a retry', async () => {
  const lists = await collect(
    (p) =>
      p.read(flaky(range(600))).processPerKey((n) => n % 3, {
        initial: (): number[] => [],
        element: (n, state) => void state.value.push(n),
        expire: ({ value }) => [value],
      }),
    CUT_OFTEN,
  );
  expect(lists).toEqual(range(3).map((key) => range(200).map((i) => i * 3 + key)));
});

test('code may be async, use side inputs, emit its state and clear it', async () => {
  const output = await collect((p) =>
    p.create([1, 2, 3]).processPerKey(() => 'all', {
      sides: { limit: p.create([2]).asSingleton() },
      initial: (): number[] => [],
      async *element(n, state, { sides }) {
        if (state.value.push(await Promise.resolve(n)) === sides.limit) state.clear();
        yield state.value;
      },
    }),
  );
  expect(output).toEqual([[1], [1, 2], [3]]);
});

test('an element that throws is a reject with its line, and leaves no output or new value', async () => {
  const path = join(folderWith({ 'in.csv': 'k,n\na,1\na,-5\na,2\n' }), 'in.csv');
  const output = await collect((p) => {
    const totals = p
      .read(fromCsv(path, { schema: { k: 'string', n: 'int32' } }))
      .processPerKey('k', {
        initial: () => 0,
        *element({ n }, state) {
          yield (state.value += n);
          if (n < 0) throw new Error('Negative.');
        },
      });
    return p.flatten(totals, totals.rejects());
  });
  expect(output).toMatchObject([1, 3, { step: 'processPerKey', line: 3n, reason: 'Negative.' }]);
});

test("deduplicate passes a key at once, and again when the run's clock has expired it", async () => {
  const script = fromScript([
    { add: ['a', 'b', 'a'] },
    { advanceClock: 59, add: ['a', 'c'] },
    { advanceClock: 1, add: ['a', 'b'] },
  ]);
  const { byEpoch } = await testPipeline(
    (p) => p.read(script).deduplicate(same, { expireAfter: '1m' }),
    { splits: true, retries: true },
  );
  expect(byEpoch).toEqual([['a', 'b'], ['c'], ['b'], []]);
});

test('expired state leaves the store with no input, in sweeps that are some seconds apart', async () => {
  const stateDir = folderWith();
  const stored: number[] = [];
  const files = () => readdirSync(stateDir, { recursive: true, encoding: 'utf8' });
  const afterEpoch = () => stored.push(files().filter((name) => /\/\d+-\d+$/.test(name)).length);
  const waits = [9, 1, 3, 1, 1].map((advanceClock) => ({ advanceClock }));
  const script = fromScript([{ add: ['a'] }, { advanceClock: 1, add: ['b'] }, ...waits]);
  const { byEpoch } = await play(
    (p) =>
      p.read(script).processPerKey(same, {
        expireAfter: 10,
        initial: () => null,
        element: () => undefined,
        expire: ({ key }) => [key],
      }),
    { stateDir, afterEpoch },
  );
  expect(byEpoch).toEqual([[], [], ['a'], [], [], ['b'], [], []]);
  expect(stored).toEqual([1, 1, 1, 1, 1, 0, 0, 0]);
});

test('what a key emits on expiry is not late for a window further down', async () => {
  const script = arriving([1000], [30_000], [200_000]);
  const { byEpoch, notices } = await play((p) =>
    p
      .read(script)
      .processPerKey(same, {
        time: same,
        expireAfter: 60,
        initial: () => null,
        element: (at) => [at],
        expire: ({ key }) => [key],
      })
      .window(fixedWindows(10), { time: same })
      .count()
      .map(({ count }) => count),
  );
  expect([byEpoch, notices]).toEqual([[[], [], [2n, 2n], [2n]], []]);
});
