import { expect, test } from 'vitest';
import { progress } from './events.fixture.ts';
import { Meters } from './meter.ts';

function resumedAtHalf() {
  const meters = new Meters();
  meters.add(progress(), 0);
  meters.add(progress({ share: 0.5, rows: 5000, bytes: 50_000 }), 200);
  meters.add(progress({ share: 0.625, rows: 6000, bytes: 60_000 }), 2200);
  return meters;
}

test('rates and the time left leave out what a resume kept', () => {
  expect(resumedAtHalf().read(2200)).toMatchObject([
    { rowsPerSecond: 500, bytesPerSecond: 5000, secondsLeft: 6 },
  ]);
});

test('a stage that has stalled has no speed, and no time left to promise', () => {
  expect(resumedAtHalf().read(30_000)).toMatchObject([
    { rowsPerSecond: 0, secondsLeft: undefined },
  ]);
});

test('the clock of a stage stops at its end, and starts anew if it runs again', () => {
  const meters = resumedAtHalf();
  meters.add(progress({ share: 1 }), 3000);
  expect(meters.read(9000)).toMatchObject([{ seconds: 3 }]);
  meters.add(progress(), 9000);
  expect(meters.read(10_000)).toMatchObject([{ seconds: 1, rows: 0 }]);
});
