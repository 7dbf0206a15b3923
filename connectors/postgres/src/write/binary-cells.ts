// Canonical text (see core's `formatValue`) to Postgres's binary forms. The text is trusted to be a
// value of its type. An encoder writes the value exactly or declines, and leaves it to the server.

/** Writes the cell `[start, end)` at `at`, and returns where it ends there, or `DECLINED`. */
export type CellEncoder = (
  source: DataView,
  start: number,
  end: number,
  out: DataView,
  at: number,
) => number;

export const DECLINED = -1;
/** No encoder writes more than the length of its text and this. */
export const MAX_GROWTH = 16;

const ZERO = 0x30;
const MINUS = 0x2d;
const POINT = 0x2e;
const LETTER_T = 0x74;
const LETTER_Z = 0x5a;
/** Up to this length a loop beats the cost of calling into a native copy. */
const SHORT_TEXT = 256;
const POWERS_OF_TEN = Array.from({ length: 16 }, (_, n) => Number(`1e${n}`));
/** Days from 0000-03-01, less one era, to 2000-01-01, where Postgres counts from. */
const EPOCH_DAYS = 730_425 + 146_097;

export const text: CellEncoder = (source, start, end, out, at) => {
  if (end - start > SHORT_TEXT) {
    const cell = new Uint8Array(source.buffer, source.byteOffset + start, end - start);
    new Uint8Array(out.buffer).set(cell, out.byteOffset + at);
    return at + cell.length;
  }
  let i = start;
  for (; i + 4 <= end; i += 4, at += 4) out.setInt32(at, source.getInt32(i, true), true);
  for (; i < end; i++) out.setUint8(at++, source.getUint8(i));
  return at;
};

export const jsonb: CellEncoder = (source, start, end, out, at) => {
  out.setUint8(at, 1);
  return text(source, start, end, out, at + 1);
};

export const bool: CellEncoder = (source, start, _end, out, at) => {
  out.setUint8(at, Number(source.getUint8(start) === LETTER_T));
  return at + 1;
};

export const int2: CellEncoder = (source, start, end, out, at) => {
  const value = signed(source, start, end);
  out.setInt16(at, value);
  return value >= -(2 ** 15) && value < 2 ** 15 ? at + 2 : DECLINED;
};

export const int4: CellEncoder = (source, start, end, out, at) => {
  const value = signed(source, start, end);
  out.setInt32(at, value);
  return value >= -(2 ** 31) && value < 2 ** 31 ? at + 4 : DECLINED;
};

export const int8: CellEncoder = (source, start, end, out, at) => {
  const sign = source.getUint8(start) === MINUS ? -1 : 1;
  let rough = 0;
  let low = 0;
  for (let i = sign < 0 ? start + 1 : start; i < end; i++) {
    const digit = source.getUint8(i) - ZERO;
    rough = rough * 10 + digit;
    low = (Math.imul(low, 10) + digit) | 0;
  }
  return setInt64(out, at, sign * rough, Math.imul(sign, low));
};

/** Up to 15 digits and a power of ten are both exact, so their quotient is correctly rounded. */
export const shortFloat: CellEncoder = (source, start, end, out, at) => {
  const sign = source.getUint8(start) === MINUS ? -1 : 1;
  const first = sign < 0 ? start + 1 : start;
  let value = 0;
  let point = end;
  for (let i = first; i < end; i++) {
    const byte = source.getUint8(i);
    if (byte === POINT) point = i;
    else if (byte >= ZERO && byte <= ZERO + 9) value = value * 10 + (byte - ZERO);
    else return DECLINED;
  }
  if (end - first > (point < end ? 16 : 15)) return DECLINED;
  out.setFloat64(at, (sign * value) / POWERS_OF_TEN[point < end ? end - point - 1 : 0]!);
  return at + 8;
};

export const float8: CellEncoder = (source, start, end, out, at) => {
  if (shortFloat(source, start, end, out, at) !== DECLINED) return at + 8;
  const written = Buffer.from(source.buffer, source.byteOffset + start, end - start).toString();
  const value = Number(written);
  out.setFloat64(at, value);
  return value !== 0 && (Number.isFinite(value) || !/\d/.test(written)) ? at + 8 : DECLINED;
};

/** Digits in base 10,000, grouped outwards from the point, after a header of four numbers. */
export const numeric: CellEncoder = (source, start, end, out, at) => {
  const isNegative = source.getUint8(start) === MINUS;
  const first = isNegative ? start + 1 : start;
  if (source.getUint8(first) > ZERO + 9 || end - first > 1000) return DECLINED;
  let point = first;
  while (point < end && source.getUint8(point) !== POINT) point++;
  const wholeGroups = (point - first + 3) >> 2;
  let next = at + 8;
  for (let stop = point - 4 * (wholeGroups - 1); stop <= point; stop += 4, next += 2) {
    out.setInt16(next, digits(source, Math.max(first, stop - 4), stop));
  }
  for (let i = point + 1; i < end; i += 4, next += 2) {
    const stop = Math.min(end, i + 4);
    out.setInt16(next, digits(source, i, stop) * POWERS_OF_TEN[i + 4 - stop]!);
  }
  out.setInt16(at, (next - at - 8) >> 1);
  out.setInt16(at + 2, wholeGroups - 1);
  out.setUint16(at + 4, Number(isNegative) << 14);
  out.setInt16(at + 6, Math.max(0, end - point - 1));
  return next;
};

export const date: CellEncoder = (source, start, _end, out, at) => {
  if (!hasPlainYear(source, start)) return DECLINED;
  out.setInt32(at, daysAt(source, start));
  return at + 4;
};

export const time: CellEncoder = (source, start, end, out, at) =>
  setMicroseconds(source, start, end, out, at, 0);

export const timestamp: CellEncoder = (source, start, end, out, at) => {
  if (!hasPlainYear(source, start)) return DECLINED;
  const stop = source.getUint8(end - 1) === LETTER_Z ? end - 1 : end;
  return setMicroseconds(source, start + 11, stop, out, at, daysAt(source, start));
};

export const bytea: CellEncoder = (source, start, end, out, at) => {
  for (let i = start + 2; i < end; i += 2) out.setUint8(at++, hexPair(source, i));
  return at;
};

/** Its input is any string, so it checks what it reads. */
export const uuid: CellEncoder = (source, start, end, out, at) => {
  if (end - start !== 36) return DECLINED;
  for (let i = 0; i < 36; i += 2) {
    const hasDash = i === 8 || i === 13 || i === 18 || i === 23;
    if (hasDash && source.getUint8(start + i++) !== MINUS) return DECLINED;
    const byte = hexPair(source, start + i);
    if (byte < 0) return DECLINED;
    out.setUint8(at++, byte);
  }
  return at;
};

const HEX = Int16Array.from({ length: 256 }, (_, byte) =>
  /[\da-f]/i.test(String.fromCharCode(byte)) ? parseInt(String.fromCharCode(byte), 16) : -256,
);

/** Negative unless both are hex digits. */
function hexPair(source: DataView, at: number): number {
  return HEX[source.getUint8(at)]! * 16 + HEX[source.getUint8(at + 1)]!;
}

function digits(source: DataView, start: number, end: number): number {
  let value = 0;
  for (let i = start; i < end; i++) value = value * 10 + (source.getUint8(i) - ZERO);
  return value;
}

function twoDigits(source: DataView, at: number): number {
  return source.getUint8(at) * 10 + source.getUint8(at + 1) - 11 * ZERO;
}

function signed(source: DataView, start: number, end: number): number {
  const isNegative = source.getUint8(start) === MINUS;
  return isNegative ? -digits(source, start + 1, end) : digits(source, start, end);
}

/** Writes an integer from a float near it and its exact low 32 bits, so that no bigint is made. */
function setInt64(out: DataView, at: number, rough: number, low: number): number {
  out.setInt32(at, Math.round((rough - (low >>> 0)) / 2 ** 32));
  out.setInt32(at + 4, low);
  return at + 8;
}

/** False for the infinities and for years with a sign. */
function hasPlainYear(source: DataView, start: number): boolean {
  const first = source.getUint8(start);
  return first >= ZERO && first <= ZERO + 9;
}

/** Counts years from March, so that a leap day comes last, and one era on, to stay above zero. */
function daysAt(source: DataView, start: number): number {
  const month = twoDigits(source, start + 5);
  const year =
    twoDigits(source, start) * 100 + twoDigits(source, start + 2) + (month > 2 ? 400 : 399);
  const leapDays = (year >> 2) - ((year / 100) | 0) + ((year / 400) | 0);
  const daysBeforeMonth = ((153 * (month > 2 ? month - 3 : month + 9) + 2) / 5) | 0;
  return year * 365 + leapDays + daysBeforeMonth + twoDigits(source, start + 8) - 1 - EPOCH_DAYS;
}

/** Writes the time of day at `start`, on the day `days`. It declines what is finer than it holds. */
function setMicroseconds(
  source: DataView,
  start: number,
  end: number,
  out: DataView,
  at: number,
  days: number,
): number {
  const stop = Math.min(end, start + 15);
  if (digits(source, stop, end) !== 0) return DECLINED;
  const micros = digits(source, start + 9, stop) * POWERS_OF_TEN[start + 15 - stop]!;
  const minutes = twoDigits(source, start) * 60 + twoDigits(source, start + 3);
  const seconds = days * 86_400 + minutes * 60 + twoDigits(source, start + 6);
  return setInt64(out, at, seconds * 1e6 + micros, (Math.imul(seconds, 1e6) + micros) | 0);
}
