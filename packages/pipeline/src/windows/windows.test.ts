import { join } from 'node:path';
import { schemaOf, type Schema, type Source } from '@headrace/core';
import {
  fixedWindows,
  sessionWindows,
  slidingWindows,
  type Collection,
  type Pipeline,
} from '@headrace/pipeline';
import { fromScript, MemoryDestination, testPipeline } from '@headrace/testkit';
import { fromCsv } from '@headrace/text';
import { describe, expect, test } from 'vitest';
import { collect, folderWith, range, runWith } from '../running.fixture.ts';
import { arriving, play } from '../streaming.fixture.ts';

const TENS = fixedWindows(10);
/** For elements that are their own time, in seconds. */
const time = (seconds: number) => seconds * 1000;
const seconds = (timestamp: string) => Date.parse(timestamp) / 1000;
const counts = (rows: Collection<{ window_start: string; window_end: string; count: bigint }>) =>
  rows.map((row) => `${seconds(row.window_start)}-${seconds(row.window_end)}: ${row.count}`);

describe('on bounded input', () => {
  const csv = 'at,amount\n2024-02-29T10:00:59.9999Z,1.5\n2024-02-29 11:00:30+01,2\n,4\nsoon,8\n';
  const ordersIn = (p: Pipeline) => {
    const path = join(folderWith({ 'in.csv': csv }), 'in.csv');
    return p.read(fromCsv(path, { schema: { at: 'string?', amount: 'decimal' } }));
  };

  test('rows have a known schema, and a bad time is a reject with its line', async () => {
    const [totals, schemas] = [new MemoryDestination(), [] as (Schema | undefined)[]];
    const { rows, steps } = await runWith((p) => {
      const minutes = ordersIn(p).window(fixedWindows('1m'), { time: 'at' });
      const sink = totals.sink();
      minutes
        .combine(({ sum }) => sum('amount'))
        .write({
          ...sink,
          needsSchema: true,
          prepare: (ctx) => (schemas.push(ctx.schema), sink.prepare(ctx)),
        });
      return minutes.rejects();
    });
    expect(totals.read()).toEqual([
      { window_start: '2024-02-29T10:00:00Z', window_end: '2024-02-29T10:01:00Z', value: '3.5' },
    ]);
    expect(schemas).toEqual([
      schemaOf({ window_start: 'timestamp', window_end: 'timestamp', value: 'decimal?' }),
    ]);
    expect(JSON.stringify(steps)).not.toContain('spool');
    expect(rows).toMatchObject([
      { line: 4n, column: 'at', code: 'BAD_TIME', reason: 'Null is not an event time.' },
      { line: 5n, column: 'at', code: 'BAD_TIME', reason: '"soon" is not an event time.' },
    ]);
  });

  test('a bad time that nobody takes fails the run', async () => {
    const running = collect((p) => ordersIn(p).window(TENS, { time: 'at' }).count());
    await expect(running).rejects.toThrow(/in\.csv, line 4, column "at": Null is not an event/);
  });

  test('an element that a combiner rejects is shown as it was, and joins no sessions', async () => {
    const rows = await collect((p) => {
      const totals = p
        .create([0, 4, 8])
        .window(sessionWindows(5), { time })
        .combine(({ sum }) => sum((n) => (n === 4 ? 'four' : n)));
      return p.flatten(totals.rejects(), totals);
    });
    expect(rows).toMatchObject([{ code: 'BAD_VALUE', raw: '4' }, { value: 0 }, { value: 8 }]);
  });

  test('no input gives no window', async () => {
    const none = (p: Pipeline) => p.create<number>([]).window(sessionWindows(1), { time });
    expect(await collect((p) => none(p).count())).toEqual([]);
  });

  test.each([TENS, sessionWindows(5)])('sort and distinct work in each window', async (windows) => {
    const valuesOf = async (step: 'sort' | 'distinct') => {
      const input = (p: Pipeline) => p.create([21, 1, 3, 22, 2, 3]).window(windows, { time });
      const rows = await collect((p) => input(p)[step]((n) => -n));
      return rows.map(({ value }) => value);
    };
    expect(await valuesOf('sort')).toEqual([3, 3, 2, 1, 22, 21]);
    expect((await valuesOf('distinct')).sort((a, b) => a - b)).toEqual([1, 2, 3, 21, 22]);
  });

  test('a session that is too large for memory spills', async () => {
    const rows = range(3000).map((at) => ({ at: at < 2500 ? at : at + 1e4, pad: 'x'.repeat(999) }));
    const sizes = await collect((p) =>
      p
        .create(rows)
        .window(sessionWindows(1), { time: 'at' })
        .groupByKey('pad')
        .map(({ values }) => [Array.isArray(values), [...values].length]),
    );
    expect(sizes).toEqual([
      [false, 2500],
      [true, 500],
    ]);
  });
});

describe('on unbounded input', () => {
  test('a window fires once, when the watermark less the lateness reaches its end', async () => {
    const script = fromScript([
      { add: [1, 95] },
      { watermark: 11_999 },
      { add: [2], watermark: 12_000 },
      { add: [3, 10] },
    ]);
    const { byEpoch } = await testPipeline(
      (p) => {
        const tens = p.read(script).window(TENS, { time, allowedLateness: 2 });
        return p.flatten(counts(tens.count()), tens.late());
      },
      { splits: true, retries: true },
    );
    expect(byEpoch).toEqual([[], [], ['0-10: 2'], [3], ['10-20: 1', '90-100: 1']]);
  });

  test('late rows are counted, with a notice unless they are kept', async () => {
    const tens = (p: Pipeline) => p.read(arriving([25], [1, 2, 26])).window(TENS, { time });
    const { notices, result } = await play((p) => tens(p).count());
    expect(result.metrics.counters).toEqual({ 'late rows of window': 2 });
    expect(notices).toEqual([expect.stringContaining('Keep them with .late()')]);
    expect((await play((p) => tens(p).late())).notices).toEqual([]);
  });

  test('a late row still counts in those of its sliding windows that are open', async () => {
    const { byEpoch } = await play((p) => {
      const windows = p
        .read(arriving([11], [7]))
        .window(slidingWindows(10, { every: 5 }), { time });
      return p.flatten(counts(windows.count()), windows.late());
    });
    expect(byEpoch).toEqual([[], [7], ['5-15: 2', '10-20: 1']]);
  });

  test('a row in a later epoch joins two sessions', async () => {
    const { byEpoch } = await play((p) => {
      const input = p.read(arriving([0, 8], [4], [40]));
      return counts(input.window(sessionWindows(5), { time, allowedLateness: 20 }).count());
    });
    expect(byEpoch).toEqual([[], [], ['0-13: 3'], ['40-45: 1']]);
  });

  test('idle input closes the last window, and rows for it are then late', async () => {
    const script = fromScript([
      { add: [1] },
      { advanceClock: 59, add: [2] },
      { advanceClock: 59 },
      { advanceClock: 1 },
      { advanceClock: 999, add: [3, 11] },
    ]);
    const { byEpoch } = await play((p) => {
      const tens = p.read(script).window(TENS, { time, closeWhenIdle: '1m' });
      return p.flatten(counts(tens.count()), tens.late());
    });
    expect(byEpoch).toEqual([[], [], [], ['0-10: 2'], [3], ['10-20: 1']]);
  });

  test('the time that a run was stopped does not count as idle', async () => {
    const stateDir = folderWith();
    const steps = [{ add: [1] }, { advanceClock: 999 }, { add: [2] }, { advanceClock: 60 }];
    const build = (p: Pipeline) =>
      counts(p.read(fromScript(steps)).window(TENS, { time, closeWhenIdle: 60 }).count());
    await play(build, { stateDir, epochs: 1 });
    expect((await play(build, { stateDir })).byEpoch).toEqual([[], [], ['0-10: 2'], []]);
  });

  test.each([TENS, slidingWindows(20, { every: 10 }), sessionWindows(9)])(
    'a window over the output of another loses nothing',
    async (first) => {
      const input = [[1, 9], [17, 24], [31], [58, 66], [], [200]];
      const nested = (rows: Collection<number>) =>
        rows
          .window(first, { time })
          .count()
          .window(fixedWindows(30), { time: 'window_start' })
          .combine(({ sum }) => sum('count'));
      const { byEpoch, notices } = await play((p) => nested(p.read(arriving(...input))));
      expect(byEpoch.flat()).toEqual(await collect((p) => nested(p.create(input.flat()))));
      expect(byEpoch.slice(0, -1).flat().length).toBeGreaterThan(1);
      expect(notices).toEqual([]);
    },
  );

  test('a join waits for the slower side', async () => {
    const { byEpoch } = await play((p) => {
      const tens = (source: Source<number>) => p.read(source).window(TENS, { time });
      const [fast, slow] = [tens(arriving([1, 50])), tens(arriving([], [2], [3], [12]))];
      return fast
        .join(slow, { on: { left: () => 0, right: () => 0 } })
        .map(({ left, right }) => `${left}+${right}`);
    });
    expect(byEpoch).toEqual([[], [], [], ['1+2', '1+3'], []]);
  });

  test('bounded rows in a flatten come once, in the first epoch', async () => {
    const { byEpoch } = await play((p) => {
      const both = p.flatten(p.create([1, 2]), p.read(arriving([3], [4], [10])));
      return counts(both.window(TENS, { time }).count());
    });
    expect(byEpoch).toEqual([[], [], ['0-10: 4'], ['10-20: 1']]);
  });

  test('keys meet, and decimals compare as numbers, when column types change', async () => {
    type Sale = { at: number; id: bigint | string; price: bigint | string };
    const script = arriving<Sale>(
      [{ at: 0, id: 1n, price: 9n }],
      [{ at: 1, id: '1.0', price: '10.5' }],
      [{ at: 2, id: '1.00', price: '9.5' }],
      [{ at: 3, id: 1n, price: 2n }],
    );
    const describe = (epoch: unknown) => {
      const type = epoch === 1 || epoch === 2 ? 'decimal' : 'int64';
      return { schema: schemaOf({ at: 'float64', id: type, price: type }) };
    };
    const { byEpoch } = await play((p) =>
      p
        .read({ ...script, describe })
        .window(TENS, { time: 'at' })
        .combinePerKey('id', ({ sum, max }) => ({ total: sum('price'), top: max('price') })),
    );
    expect(byEpoch.flat()).toMatchObject([{ id: 1n, total: '31.0', top: '10.5' }]);
  });

  test('a key column that turns to text is refused, rather than split from its stored keys', async () => {
    type Sale = { at: number; id: bigint | string };
    const script = arriving<Sale>([{ at: 0, id: 1n }], [{ at: 1, id: '1' }]);
    const describe = (epoch: unknown) => ({
      schema: schemaOf({ at: 'float64', id: epoch === 0 ? 'int64' : 'string' }),
    });
    const running = play((p) =>
      p.read({ ...script, describe }).deduplicate('id', { expireAfter: '1h' }),
    );
    await expect(running).rejects.toThrow('Column "id" was int64 and is now text');
  });

  test('open windows survive a restart with edited code', async () => {
    const stateDir = folderWith();
    const tens = (p: Pipeline) => p.read(arriving([1], [2], [3, 10])).window(TENS, { time });
    const before = await play((p) => tens(p).count(), { stateDir, epochs: 2 });
    const after = await play((p) => counts(tens(p).count()), { stateDir });
    expect([before.byEpoch.flat(), after.byEpoch.flat()]).toEqual([[], ['0-10: 3', '10-20: 1']]);
  });
});
