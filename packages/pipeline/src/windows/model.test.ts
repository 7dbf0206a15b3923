import { fixedWindows, sessionWindows, slidingWindows, type Pipeline } from '@headrace/pipeline';
import { fromMemory, fromScript } from '@headrace/testkit';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { collect } from '../running.fixture.ts';

// Windows against a slow and obvious model. Times are whole seconds.

type Row = { at: number; k: string; v: number };
type Span = [start: number, end: number];

const every = (period: number, offset: number, size: number) => (): Span[] =>
  Array.from({ length: 60 }, (_, i) => (i - 20) * period + offset).map((at) => [at, at + size]);

/** A session starts at each row that follows no other closely, and ends after the first such gap. */
function sessions(rows: Row[]): Span[] {
  const times = [...new Set(rows.map(({ at }) => at))].sort((a, b) => a - b);
  const ends = times.filter((at) => !times.some((other) => other > at && other < at + 4));
  return times
    .filter((at) => !times.some((other) => other < at && other > at - 4))
    .map((start, i) => [start, ends[i]! + 4]);
}

const KINDS = [
  { name: 'fixed', windows: fixedWindows(10, { offset: -7 }), spans: every(10, 3, 10) },
  { name: 'sliding', windows: slidingWindows(10, { every: '4s' }), spans: every(4, 0, 10) },
  { name: 'session', windows: sessionWindows(4), spans: sessions },
];
type Kind = (typeof KINDS)[number];

const stamp = (seconds: number) => new Date(seconds * 1000).toISOString().replace('.000', '');
const sum = (rows: Row[]) => rows.reduce((total, { v }) => total + v, 0);
const byValue = (rows: Iterable<Row>) => [...rows].sort((a, b) => a.v - b.v);
const lines = (rows: readonly unknown[]) => rows.map((row) => JSON.stringify(row)).sort();
const isEven = ({ v }: Row) => v % 2 === 0;

/** What `make` gives for the rows of each window, for each key or for all. */
function model(kind: Kind, rows: Row[], keyed: boolean, make: (rows: Row[]) => object[]) {
  const groups = keyed ? ['a', 'b'].map((key) => rows.filter(({ k }) => k === key)) : [rows];
  return groups.flatMap((group) =>
    kind.spans(group).flatMap(([start, end]) => {
      const inside = group.filter(({ at }) => at >= start && at < end);
      const window = { window_start: stamp(start), window_end: stamp(end) };
      return inside.length > 0 ? make(inside).map((row) => ({ ...window, ...row })) : [];
    }),
  );
}

/** Rows with distinct values, each up to 6 seconds out of order, cut into epochs. */
const epochs = fc
  .array(fc.tuple(fc.nat(4), fc.nat(6), fc.constantFrom('a', 'b'), fc.nat(5), fc.nat(9)), {
    minLength: 5,
    maxLength: 25,
    size: 'max',
  })
  .map((draws) => {
    const cut: Row[][] = [[]];
    let clock = -10;
    draws.forEach(([step, delay, k, cutHere, v], i) => {
      if (cutHere === 0) cut.push([]);
      cut.at(-1)!.push({ at: (clock += step) - delay, k, v: v * 100 + i });
    });
    return cut;
  });

const time = (row: Row) => row.at * 1000;
const streamOf = (p: Pipeline, cut: Row[][]) => p.read(fromScript(cut.map((add) => ({ add }))));
const OPTIONS = { bundleSize: 100, checkpointInterval: 0 };

describe.each(KINDS)('$name windows', (kind) => {
  test('sums over any cutting into epochs equal the batch result, and the model', async () => {
    const sums = (cut: Row[][], streamed: boolean) =>
      collect((p) =>
        (streamed ? streamOf(p, cut) : p.read(fromMemory(cut.flat())))
          .window(kind.windows, { time, allowedLateness: 6 })
          .combinePerKey('k', (c) => ({ total: c.sum('v') })),
      );
    await fc.assert(
      fc.asyncProperty(epochs, async (cut) => {
        const batch = lines(await sums(cut, false));
        const totals = (rows: Row[]) => [{ k: rows[0]!.k, total: sum(rows) }];
        expect(batch).toEqual(lines(model(kind, cut.flat(), true, totals)));
        expect(lines(await sums(cut, true))).toEqual(batch);
      }),
      { seed: 11, numRuns: 6 },
    );
  });

  test('every other grouping transform equals the model', async () => {
    await fc.assert(
      fc.asyncProperty(epochs, async (cut) => {
        const output = await collect((p) => {
          const rows = streamOf(p, cut);
          const [all, evens] = [rows, rows.filter(isEven)].map((each) =>
            each.window(kind.windows, { time, allowedLateness: 6 }),
          );
          return p.flatten(
            all!.groupByKey('k').map((row) => ({ ...row, values: byValue(row.values) })),
            all!.top(2, 'v'),
            all!.latestPerKey('k', 'v'),
            all!.join(evens!, { on: 'k', type: 'left' }),
          );
        }, OPTIONS);
        const pairs = (rows: Row[]) =>
          rows.flatMap((left) =>
            (rows.some(isEven) ? rows.filter(isEven) : [null]).map((right) => ({ left, right })),
          );
        const expected = [
          model(kind, cut.flat(), true, (rows) => [{ key: rows[0]!.k, values: byValue(rows) }]),
          model(kind, cut.flat(), false, (rows) => byValue(rows).slice(-2)),
          model(kind, cut.flat(), true, (rows) => byValue(rows).slice(-1)),
          model(kind, cut.flat(), true, pairs),
        ];
        expect(lines(output)).toEqual(lines(expected.flat()));
      }),
      { seed: 12, numRuns: 2 },
    );
  });

  test('a row is late if a window of its own closed in an earlier epoch', async () => {
    let lateRows = 0;
    await fc.assert(
      fc.asyncProperty(epochs, async (inOrder) => {
        const cut = inOrder.map((rows) =>
          rows.map((row) => ({ ...row, at: row.at - (row.v % 11) })),
        );
        const late = await collect(
          (p) => streamOf(p, cut).window(kind.windows, { time }).late(),
          OPTIONS,
        );
        const expected = cut.flatMap((rows, epoch) => {
          const watermark = Math.max(...cut.slice(0, epoch).flatMap((r) => r.map(({ at }) => at)));
          return rows.filter(({ at }) =>
            kind.name === 'session'
              ? at < watermark
              : kind.spans([]).some(([start, end]) => start <= at && at < end && end <= watermark),
          );
        });
        expect(late).toEqual(expected);
        lateRows += late.length;
      }),
      { seed: 13, numRuns: 5 },
    );
    expect(lateRows).toBeGreaterThan(0);
  });
});
