import { expect, test } from 'vitest';
import { progress } from './events.fixture.ts';
import { linesOf } from './frame.ts';

const going = {
  ...progress({ share: 0.425, rows: 1_204_000, workers: 2, splits: 3, retries: 1, rejected: 12 }),
  ...{ rowsPerSecond: 410_300, bytesPerSecond: 36_200_000, secondsLeft: 72 },
};
const frameOf = (...stages) => ({ stages, unit: ['row'] });

test('a stage shows its share, time left, rates and counts', () => {
  expect(linesOf(frameOf(going), { columns: 100, rows: 24, color: false })).toEqual([
    'read in.csv  ━━━━━━━━━━━━──────────────────  42%, 1 min 12 s left',
    '  1,204,000 rows  410k rows/s  36.2 MB/s  2 workers  3 splits  1 retry  12 rejected',
  ]);
});

test('the lines fit any terminal, and a name cannot steer it', () => {
  const stage = `read \x1b[2J${'long/'.repeat(40)}*.csv`;
  const frame = frameOf({ ...going, stage, share: 1, seconds: 3 }, { ...going, stage });
  for (let columns = 4; columns < 130; columns++) {
    const lines = linesOf(frame, { columns, rows: 8, color: false });
    expect(lines.length).toBeLessThan(8);
    expect(lines.filter((line) => line.length >= columns || line.includes('\x1b'))).toEqual([]);
  }
});
