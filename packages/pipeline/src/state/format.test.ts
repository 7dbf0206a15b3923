import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { decodePlainData } from '@headrace/core/internal';
import { localFileSystem } from '@headrace/files';
import { fixedWindows, sessionWindows, type Collection, type Pipeline } from '@headrace/pipeline';
import type { EpochView, ReadStep, ScratchReadContext } from '@headrace/pipeline/internal';
import { expect, test } from 'vitest';
import type { Groupable } from '../groupable.ts';
import { arriving, play } from '../streaming.fixture.ts';
import type { Holdings } from './carried.ts';

// The fixture is what each step of `build` kept after the rows
// { at: 1000, k: 'a', price: '1.25' } and { at: 2000, k: 'a', price: '2' }. It never changes.
const FOLDER = fileURLToPath(new URL('../../fixtures/carried-1/', import.meta.url));

type Kept = Pick<EpochView, 'cursor' | 'carried'> & { settings: unknown };
type Sale = { at: number; k: string; price: string };

function build(p: Pipeline, sales: Collection<Sale>) {
  const tens = sales.window(fixedWindows(10), { time: 'at', name: 'tens' });
  const bursts = sales.window(sessionWindows(5), { time: 'at', name: 'bursts' });
  return p.flatten(
    tens.combinePerKey('k', ({ count, sum, max }) => ({
      n: count(),
      total: sum('price'),
      last: max('at'),
    })),
    bursts.groupByKey('k').map((row) => ({ ...row, values: [...row.values].map(({ at }) => at) })),
    sales.deduplicate('k', { expireAfter: 60 }),
  );
}

/** Runs an epoch in which each stateful step is handed what the fixture holds for it. */
async function resumed(sales: Sale[], edit = (text: string) => text) {
  const text = edit(readFileSync(`${FOLDER}steps.json`, 'utf8'));
  const kept = decodePlainData(text) as Record<string, Kept>;
  const staged = Object.values(kept).flatMap(({ carried }) => carried?.staged ?? []) as Holdings[];
  for (const run of staged.flatMap(({ runs }) => runs)) {
    Object.assign(run, { file: await localFileSystem.stat(FOLDER + run.file.path) });
  }
  return play((p) => {
    const output = build(p, p.read(arriving(sales)));
    const { steps } = (output.constructor as typeof Groupable).lineageOf(output).graph;
    for (const { name, source } of steps.filter((s): s is ReadStep => 'state' in s && !!s.state)) {
      // State is filed under these two, so a change to either would lose it.
      const { settings, ...state } = kept[name]!;
      expect(source.settings).toEqual(settings);
      const prepare = source.prepare!.bind(source);
      source.prepare = (ctx: ScratchReadContext) => {
        const epoch = ctx.epoch!.cursor ? ctx.epoch : { ...ctx.epoch!, ...state };
        return prepare({ ...ctx, epoch } as ScratchReadContext);
      };
    }
    return output;
  });
}

const MORE = [
  { at: 3000, k: 'a', price: '0.5' },
  { at: 1500, k: 'a', price: '10' },
];

test('state of format 1 is merged with new rows', async () => {
  const window_start = '1970-01-01T00:00:00Z';
  const { byEpoch, result } = await resumed(MORE);
  expect(byEpoch.flat()).toEqual([
    { window_start, window_end: '1970-01-01T00:00:10Z', k: 'a', n: 4n, total: '13.75', last: 3000 },
    {
      window_start: '1970-01-01T00:00:01Z',
      window_end: '1970-01-01T00:00:08Z',
      key: 'a',
      values: [1000, 2000, 3000],
    },
  ]);
  expect(result.metrics.counters).toEqual({ 'late rows of bursts': 1 });
});

test('state of a later format is refused', async () => {
  const later = (text: string) => text.replaceAll('"format":1', '"format":2');
  await expect(resumed(MORE, later)).rejects.toMatchObject({ code: 'STATE_TOO_NEW' });
});
