import {
  fixedWindows,
  fromSequence,
  sessionWindows,
  slidingWindows,
  type Pipeline,
} from '@headrace/pipeline';
import { fromMemory, fromScript } from '@headrace/testkit';
import { expect, test } from 'vitest';
import { collect } from './running.fixture.ts';
import { arriving, play } from './streaming.fixture.ts';

const same = (n: number) => n;
const on = { left: same, right: same };
const stream = (p: Pipeline) => p.read(fromSequence({ rate: 1 })).map(same);
const windowed = (p: Pipeline, windows = fixedWindows(1)) =>
  stream(p).window(windows, { time: same });

test.each<[string, (p: Pipeline) => unknown]>([
  ['.window(', (p) => stream(p).count()],
  ['.window(', (p) => stream(p).reshuffle().groupByKey(same)],
  ['.window(', (p) => p.flatten(p.create([1]), stream(p)).sort(same)],
  ['.window(', (p) => windowed(p).count().top(1, 'count')],
  ['refresh', (p) => stream(p).asList()],
  ['to a sink', (p) => windowed(p).count().asResult('n')],
  ['p.read()', (p) => p.mergeSorted(fromSequence({ rate: 1 }), same)],
  ['p.read()', (p) => p.create([1]).readAll(() => fromSequence({ rate: 1 }))],
  ['side input', (p) => stream(p).join(p.create([1]), { on })],
  ['side input', (p) => p.coGroupByKey({ a: windowed(p), b: p.create([1]) }, { a: same, b: same })],
  ['same windows', (p) => windowed(p).join(windowed(p, sessionWindows(1)), { on })],
  ['expireAfter', (p) => stream(p).deduplicate(same)],
  ['Flatten first', (p) => p.flatten(windowed(p) as never)],
  ['{ time:', (p) => stream(p).window(fixedWindows(1), undefined as never)],
  ['fixedWindows(', (p) => windowed(p, 60 as never)],
  ['size first', () => slidingWindows(60, { every: 300 })],
  ['less often', () => slidingWindows('1d', { every: 1 })],
  ['new name', (p) => windowed(p).combine(({ count }) => ({ window_end: count() }))],
  ['{ rate:', () => fromSequence({ rate: 0 })],
])('refusal %#: the hint says "%s"', async (fix, build) => {
  await expect(collect((p) => (build(p), p.create([])))).rejects.toMatchObject({
    code: 'INVALID_PIPELINE',
    hint: expect.stringContaining(fix) as string,
  });
});

test('reshuffle and readAll work on each epoch', async () => {
  const { byEpoch } = await play((p) =>
    p
      .read(arriving([1], [], [2, 3]))
      .reshuffle()
      .readAll((n) => fromMemory([n, -n])),
  );
  expect(byEpoch).toEqual([[1, -1], [], [2, -2, 3, -3], []]);
});

test('a side input is read again after its refresh, and replaced whole', async () => {
  const script = fromScript([0, 59, 1, 30].map((advanceClock) => ({ advanceClock, add: [0] })));
  let version = 0;
  const { byEpoch } = await play(
    (p) => {
      const current = p.create([1, 2]).map((n) => version * 10 + n);
      const sides = { fresh: current.asList({ refresh: '1m' }), fixed: current.asList() };
      return p
        .read(script)
        .map((_, ctx) => [ctx.sides.fresh, ctx.sides.fixed].join(' '), { sides });
    },
    { afterEpoch: () => version++ },
  );
  expect(byEpoch.flat()).toEqual(['1,2 1,2', '1,2 1,2', '21,22 1,2', '21,22 1,2']);
});
