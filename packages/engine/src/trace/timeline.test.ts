import { expect, test } from 'vitest';
import { addThroughput, noThroughput } from './throughput.ts';
import { Timeline } from './timeline.ts';

test.each([
  [false, 200_000],
  [true, 1000],
])('unbounded %s: only the latest %i attempts are kept', (unbounded, limit) => {
  const timeline = new Timeline(undefined, unbounded, () => undefined);
  for (let i = 0; i < limit * 1.25; i++) {
    const attempt = timeline.begin('read', 0, timeline.newBundle());
    attempt.problem = 'Away.';
    timeline.end(attempt);
  }
  expect(timeline.size).toBeLessThanOrEqual(limit * 1.1);
  const { attempts, omitted } = timeline.snapshot();
  expect([attempts.length, omitted, attempts[0].bundle]).toEqual([limit, limit / 4, limit / 4 + 1]);
  expect(attempts.filter(({ problem }) => problem).length).toBe(1000);
});

test('throughput keeps its sum and its size, however long the run', () => {
  const throughput = noThroughput();
  for (let hour = 0; hour < 2000; hour++)
    addThroughput(throughput, 0, [hour * 3.6e6, hour * 3.6e6 + 500], { rows: 7, bytes: 0 });
  const [{ rows }] = throughput.stages;
  expect(rows.length).toBeLessThanOrEqual(240);
  expect(rows.reduce((a, b) => a + b)).toBeCloseTo(14_000);
});
