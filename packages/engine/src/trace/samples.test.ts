import { expect, test } from 'vitest';
import { Samples, storable } from './samples.ts';

const reject = (code, line) => ({ step: 's', file: 'f', line, column: null, code, raw: null });
const mask = (text) => text.replaceAll('swordfish', '***');

test.each([
  [false, 0],
  [true, 490],
])('latest %s: a common fault leaves room for a rare one', (latest, first) => {
  const samples = new Samples([], mask, latest);
  samples.add(Array.from({ length: 500 }, (_, line) => reject('COMMON', line)));
  samples.add([reject('RARE', 500), reject('RARE', 500)]);
  expect(samples.all.map(({ line }) => line)).toEqual([
    ...Array.from({ length: 10 }, (_, i) => first + i),
    500,
  ]);
});

test('a long text is not cut in the middle of a secret', () => {
  expect(storable(`${'x'.repeat(495)}swordfish and more`, mask)).toMatch(/x\*\*\* a…$/);
});
