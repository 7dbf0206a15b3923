import { textOf, valuesOf } from '@headrace/core';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { NONE } from '../csv/record.ts';
import { Scanner } from '../csv/scanner.ts';
import { Window } from '../input/window.ts';
import { CHECKS, findOddCell } from './canonical.ts';
import { CellTable } from './cell-table.ts';
import { fitDeclared, fitInferred } from './fit-column.ts';
import { canonicalText, kindOf, widen, type Kind, type Style } from './spelling.ts';

const NUMBERS = ['0', '-12', '12.50', '12,50', '999999999', '8999999999999999999', '1.5e-7'];
const SEEDS: [Exclude<Kind, 'empty'>, string[]][] = [
  ['boolean', ['true', 'FALSE', 'False']],
  ['int64', NUMBERS],
  ['decimal', NUMBERS],
  ['date', ['2024-02-29', '1900-02-28', '2000-02-29', '2023-12-31']],
  ['time', ['23:59:59', '20:00:00.123456789']],
  ['datetime', ['2024-02-29T23:59:59', '2023-04-30 00:00:00.5']],
  ['timestamp', ['2024-02-29T23:59:59Z', '2023-04-30 00:00:00.5+00', '2023-04-30 10:00:00+00:00']],
];

/** A usual spelling with a few characters put in, taken out or changed. */
function nearly(seeds: string[]): fc.Arbitrary<string> {
  const edit = fc.tuple(fc.nat(28), fc.nat(1), fc.constantFrom('', ...'01234699-+.,:TZ e'));
  return fc
    .tuple(fc.constantFrom(...seeds), fc.array(edit, { maxLength: 2 }))
    .map(([seed, edits]) =>
      edits.reduce((text, [n, drop, add]) => {
        const at = n % (text.length + 1);
        return text.slice(0, at) + add + text.slice(at + drop);
      }, seed),
    );
}

const style = fc.record<Style>({
  decimalMark: fc.constantFrom('.', ','),
  markGiven: fc.boolean(),
  dates: fc.constant(undefined),
});

async function cellOf(text: string) {
  // The neighbours are digits, which a check that strays past the cell would take in.
  const { bytes, starts, ends } = textOf({ kind: 'values', values: ['1', text, '1'] }, 'string');
  const window = new Window({ read: () => [bytes] }, 0);
  await window.advance();
  const spans = { starts: starts.subarray(1, 2), ends: ends.subarray(1, 2) };
  return {
    window,
    spans,
    text: () => valuesOf({ kind: 'text', bytes: window.bytes, ...spans }, 'string')[0],
  };
}

test.each(SEEDS)('the byte checks for %s agree with the plain rules', async (kind, seeds) => {
  await fc.assert(
    fc.asyncProperty(nearly(seeds), style, async (text, how) => {
      const inferred = await cellOf(text);
      const needed = widen(kind, kindOf(text, how));
      expect(fitInferred(inferred.window, inferred.spans, kind, how)).toBe(needed);
      if (needed === kind) expect(inferred.text()).toBe(canonicalText(text, kind, how));

      const declared = await cellOf(text);
      let fits = true;
      fitDeclared(declared.window, declared.spans, kind, how, () => (fits = false));
      expect(fits ? declared.text() : undefined).toBe(
        text.trim() ? canonicalText(text, kind, how) : null,
      );
    }),
    { seed: 1, numRuns: 1200 },
  );
});

test.each(SEEDS)('the scanner vouches for %s columns as the byte checks do', async (_, seeds) => {
  const usual = fc.constantFrom(...seeds, '1234567890123456.7', '-123456789012345678');
  const cells = fc.array(fc.oneof(usual, nearly(seeds)), { minLength: 1, maxLength: 2 });
  let vouched = 0;
  await fc.assert(
    fc.asyncProperty(cells, async (texts) => {
      const { passed, plain } = await checked(texts);
      // It passes over numbers of more than 18 characters.
      expect(texts.some(({ length }) => length > 18) ? passed | plain : passed).toBe(plain);
      if (passed !== 0) vouched++;
    }),
    { seed: 1, numRuns: 2000 },
  );
  expect(vouched).toBeGreaterThan(50);
});

test('the scanner knows the length of every month', async () => {
  for (const year of ['1900', '2000', '2023', '2024']) {
    for (let month = 0; month <= 13; month++) {
      for (const day of ['00', '28', '29', '30', '31', '32']) {
        const { passed, plain } = await checked([
          `${year}-${String(month).padStart(2, '0')}-${day}`,
        ]);
        expect(passed).toBe(plain);
      }
    }
  }
});

/** The checks that a column passes: by the scanner's word, and cell by cell. */
async function checked(texts: string[]): Promise<{ passed: number; plain: number }> {
  const csv = Buffer.from(texts.map((text) => `1|${text}|1\n`).join(''));
  const window = new Window({ read: () => [csv] }, 0);
  await window.advance();
  const table = new CellTable(3, texts.length);
  const syntax = { delimiter: 0x7c, quote: NONE, padding: NONE };
  const scanner = new Scanner(window, window.length, table, syntax, Infinity);
  scanner.scan();
  const bits = CHECKS.map((type, i) =>
    findOddCell(type, window.bytes, table.column(1), 0) < 0 ? 1 << i : 0,
  );
  return { passed: scanner.checkColumns([true, true])[1]!, plain: bits.reduce((a, b) => a | b) };
}
