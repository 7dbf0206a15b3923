import type { TextColumn } from '@headrace/core';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { TextKeys } from './text-keys.ts';

type Cell = string | null;

/** Cells with `gap` after each, so that what follows a cell differs from batch to batch. */
function columnOf(cells: readonly Cell[], gap: string): TextColumn {
  const [starts, ends] = [new Int32Array(cells.length), new Int32Array(cells.length)];
  let at = 0;
  cells.forEach((cell, row) => {
    starts[row] = cell === null ? -1 : at;
    ends[row] = at += Buffer.byteLength(cell ?? '');
    at += Buffer.byteLength(gap);
  });
  const bytes = Buffer.from(cells.map((cell) => (cell ?? '') + gap).join(''));
  return { kind: 'text', bytes, starts, ends };
}

function expectNumbersOfMap(batches: readonly { rows: Cell[][]; gap: string }[], width: number) {
  const [keys, map] = [new TextKeys(), new Map<string, number>()];
  for (const { rows, gap } of batches) {
    const columns = Array.from({ length: width }, (_, c) =>
      columnOf(
        rows.map((row) => row[c]!),
        gap,
      ),
    );
    const [fresh, expectedFresh]: [number[], number[]] = [[], []];
    const expected = rows.map((row, i) => {
      const key = JSON.stringify(row.slice(0, width));
      if (!map.has(key)) expectedFresh.push(i);
      return map.get(key) ?? map.set(key, map.size).size - 1;
    });
    expect([...keys.number(columns, rows.length, fresh)]).toEqual(expected);
    expect(fresh).toEqual(expectedFresh);
  }
}

test('keys are numbered as a Map of their texts numbers them', () => {
  const cell = fc.option(
    fc
      .tuple(
        fc.constantFrom(0, 2, 7, 11, 14, 15, 16, 30),
        fc.constantFrom('', '\0', 'a', 'é', 'ab'),
      )
      .map(([length, tail]) => 'x'.repeat(length) + tail),
  );
  const rows = fc.array(fc.tuple(cell, cell), { maxLength: 60, size: 'max' });
  const batches = fc.array(fc.record({ rows, gap: fc.constantFrom('', ',', '\0é') }));
  fc.assert(fc.property(batches, fc.nat(2), expectNumbersOfMap), { seed: 1 });
});

test('keys keep their numbers as they grow many and long', () => {
  const rows = Array.from({ length: 3000 }, (_, i) => [String(i).repeat(i % 500 ? 1 : 5000)]);
  expectNumbersOfMap(
    [
      { rows, gap: ',' },
      { rows: rows.toReversed(), gap: '' },
    ],
    1,
  );
});
