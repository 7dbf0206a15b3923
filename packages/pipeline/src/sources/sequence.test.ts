import type { ReadContext } from '@headrace/core';
import { fromSequence } from '@headrace/pipeline';
import { afterEach, expect, test, vi } from 'vitest';
import { collect, folderWith, range } from '../running.fixture.ts';
import { play } from '../streaming.fixture.ts';

afterEach(() => void vi.useRealTimers());

/** One process of a run: each call reads what is due, or one batch of it, and checkpoints. */
async function started(rate: number, restriction?: unknown) {
  const source = fromSequence({ from: 5, rate });
  const plan = await source.prepare!(undefined as never);
  let rest = restriction ?? source.restriction(null);
  return async (batchSize = Infinity) => {
    const tracker = source.tracker(rest, null);
    const numbers: number[] = [];
    let delay: number | undefined;
    const { signal } = new AbortController();
    const ctx = { plan, batchSize, signal, resumeLater: (seconds) => void (delay = seconds) };
    for await (const batch of source.read(null, tracker, ctx as ReadContext<unknown>)) {
      if (numbers.push(...(batch as number[])) >= batchSize) break;
    }
    const backlog = tracker.progress().remaining;
    rest = tracker.trySplit(0)!.residual;
    return { numbers, delay, backlog, rest };
  };
}

test('it keeps its rate through checkpoints, and reports what is overdue', async () => {
  vi.useFakeTimers({ now: 1e12, toFake: ['Date'] });
  const turn = await started(2);
  expect(await turn()).toMatchObject({ numbers: [5], delay: 0.5, backlog: 0 });
  vi.setSystemTime(1e12 + 400);
  expect(await turn()).toMatchObject({ numbers: [], delay: 0.1 });
  vi.setSystemTime(1e12 + 3000);
  expect(await turn(2)).toMatchObject({ numbers: [6, 7], backlog: 4 * 8 });
  expect(await turn()).toMatchObject({ numbers: [8, 9, 10, 11], backlog: 0 });
});

test('a long stop brings no burst, and a short one no early number', async () => {
  vi.useFakeTimers({ now: 1e12, toFake: ['Date'] });
  const { rest } = await (await started(2))();
  expect((await (await started(2, rest))()).numbers).toEqual([]);
  vi.setSystemTime(1e12 + 86_400_000);
  expect((await (await started(2, rest))()).numbers).toEqual([6]);
});

test('with an end it is bounded', async () => {
  const numbers = await collect((p) =>
    p.read(fromSequence({ to: 50, rate: 1000 })).sort((n) => -n),
  );
  expect(numbers).toEqual(range(50).reverse());
});

test('each number comes once across restarts', async () => {
  const options = { stateDir: folderWith(), commitInterval: 0.02, epochs: 3 };
  const runs: number[][] = [];
  for (const rate of [500, 2000]) {
    runs.push((await play((p) => p.read(fromSequence({ rate })), options)).byEpoch.flat());
  }
  expect(runs.flat()).toEqual(range(runs.flat().length));
  expect(runs.map((numbers) => numbers.length > 0)).toEqual([true, true]);
});
