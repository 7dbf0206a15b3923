import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { epoch, progress, START } from './events.fixture.ts';
import { LineDisplay } from './lines.ts';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

/** The lines for a run that has `eventsAt(second)` in each of its seconds. */
function linesOver(seconds, eventsAt) {
  const lines = [];
  const display = new LineDisplay((_, message) => lines.push(message), ['row'], false);
  for (let second = 0; second <= seconds; second++) {
    for (const event of eventsAt(second)) display.show(event);
    vi.advanceTimersByTime(1000);
  }
  return lines;
}

const lasting = (seconds) =>
  linesOver(seconds, (s) => [progress({ share: s / seconds, rows: s * 100, workers: 2 })]);

test('a short run has no lines, and a long one ever fewer', () => {
  expect(lasting(8)).toEqual([]);
  const lines = lasting(600);
  expect(lines).toHaveLength(6 + 9 + 1);
  expect(lines[1]).toMatch(/^read in.csv: 3%, 1\d min \d+ s left; 1,900 rows, 90 rows\/s/);
  expect(lines.at(-1)).toBe('read in.csv: done in 10 min 0 s; 60,000 rows, 0 B.');
});

test('an unbounded run has a line for what is new, and none while it is idle', () => {
  const lines = linesOver(300, (s) => [
    ...(s === 0 ? [START] : []),
    progress(),
    progress({ share: 1 }),
    epoch(Math.min(s, 5), { watermark: s * 1000 }),
  ]);
  expect(lines).toEqual([
    'So far: 50 rows read, 50 written, 5 epochs, watermark 1970-01-01T00:00:09Z.',
  ]);
});
