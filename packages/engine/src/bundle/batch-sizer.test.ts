import { expect, test } from 'vitest';
import { BatchSizer } from './batch-sizer.ts';

function settled(readMs, msPerElement) {
  const sizer = new BatchSizer();
  for (let i = 0; i < 20; i++) sizer.observe(sizer.size, readMs, sizer.size * msPerElement);
  return sizer.size;
}

test('fast work on rows gets batches that fit the cache', () =>
  expect(settled(0.1, 0.001)).toBe(2048));
test('the fastest work gets the largest batches', () => expect(settled(0.1, 0.00005)).toBe(16_384));
test('slow work gets about 50 ms a batch', () => expect(settled(0.1, 5)).toBe(10));
test('very slow work goes one at a time', () => expect(settled(0.1, 900)).toBe(1));
test('a slow network does not shrink batches to nothing', () => expect(settled(400, 0)).toBe(32));
