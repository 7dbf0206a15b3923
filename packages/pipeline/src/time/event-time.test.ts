import { expect, test } from 'vitest';
import { millisecondsIn } from './duration.ts';
import { millisecondOf } from './event-time.ts';

const NOON = Date.UTC(2024, 0, 31, 12);

test.each([
  ['2024-01-31T12:00:00Z', NOON],
  ['2024-01-21T12:00:00.000999999Z', NOON - 864e6],
  ['2024-01-21T12:00:00', NOON - 864e6],
  ['2024-01-31 13:30+01:30', NOON],
  ['2024-01-31', NOON - 432e5],
  ['1969-12-31T23:59:59.9995Z', -1],
  [new Date(NOON), NOON],
  [BigInt(NOON), NOON],
  [-0.5, -1],
])('%s is an event time', (value, expected) => {
  expect(millisecondOf(value)).toBe(expected);
});

test.each([
  ...[null, undefined, '', true, NaN, Infinity, new Date(NaN), NOON * 1000],
  ...['2023-02-29T00:00:00Z', '01/02/2024', '20240131', 'infinity', '12:00:00'],
])('%s is none', (value) => {
  expect(() => millisecondOf(value)).toThrow(expect.objectContaining({ code: 'BAD_TIME' }));
});

test('a duration is seconds, or text with a unit', () => {
  const durations = [0.1, '250ms', '90s', '5m', '1.5h', '7d'] as const;
  expect(durations.map((each) => millisecondsIn(each, 'It'))).toEqual([
    100, 250, 90_000, 300_000, 5_400_000, 604_800_000,
  ]);
});

test.each([0, -1, NaN, Infinity, '5', '5 min', undefined])('%s is no duration', (value) => {
  expect(() => millisecondsIn(value as never, 'It')).toThrow('It must be a duration above 0');
});
