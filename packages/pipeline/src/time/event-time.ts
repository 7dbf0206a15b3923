import { HeadraceError, parseValue } from '@headrace/core';
import type { Selector } from '../keys/key.ts';
import { kindOf } from '../storage/kinds.ts';

/** When each element happened: a column, or a function. A number counts milliseconds since 1970. */
export type EventTime<T> = Selector<T, string | Date | number | bigint | null | undefined>;

const EARLIEST = Date.parse('0000-01-01T00:00:00Z');
const LATEST = Date.parse('9999-12-31T23:59:59.999Z');
/** Text that needs no further check. `Date.parse` would take the 30th of February. */
const SURELY_VALID =
  /^\d{4}-(?:0[1-9]|1[0-2])-(?:0[1-9]|1\d|2[0-8])T(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d+)?Z?$/;

/** The millisecond in which a value falls, or an error. Text with no zone is taken as UTC. */
export function millisecondOf(value: unknown): number {
  const time = Math.floor(timeOf(value));
  if (time >= EARLIEST && time <= LATEST) return time;
  throw new HeadraceError('BAD_TIME', `${shown(value)} is not an event time.`, {
    hint: 'Give an ISO date or time, a Date, or a number of milliseconds, in the years 0 to 9999.',
  });
}

/** A time as a value of a `timestamp` column. */
export function timestampAt(millisecond: number): string {
  return new Date(millisecond).toISOString().replace('.000Z', 'Z');
}

function timeOf(value: unknown): number {
  if (typeof value === 'number' || typeof value === 'bigint' || value instanceof Date) {
    return Number(value);
  }
  if (typeof value !== 'string') return NaN;
  const text = SURELY_VALID.test(value)
    ? value
    : (parseValue(value, 'timestamp') ?? parseValue(value, 'datetime'));
  return typeof text === 'string' ? Date.parse(text.endsWith('Z') ? text : `${text}Z`) : NaN;
}

function shown(value: unknown): string {
  if (value === null || value === undefined) return 'Null';
  if (typeof value === 'string') return JSON.stringify(value.slice(0, 80));
  const isNumeric = typeof value === 'number' || typeof value === 'bigint';
  return isNumeric ? String(value) : `This ${kindOf(value)}`;
}
