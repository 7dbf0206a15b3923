import type { TextColumn } from './text-column.ts';

const MINUS = 0x2d;
const POINT = 0x2e;
const ZERO = 0x30;
/** Fifteen digits are exact in a float, as these powers are, so one division rounds correctly. */
const POWERS_OF_TEN = Float64Array.from({ length: 16 }, (_, i) => Number(`1e${i}`));

export function decodeNumbers(bytes: Buffer, { starts, ends }: TextColumn): (number | null)[] {
  const values = new Array<number | null>(starts.length);
  for (let i = 0; i < starts.length; i++) {
    const start = starts[i]!;
    const value = start < 0 ? 0 : shortNumber(bytes, start, ends[i]!);
    if (start < 0) values[i] = null;
    else values[i] = Number.isNaN(value) ? Number(bytes.toString('latin1', start, ends[i])) : value;
  }
  return values;
}

export function decodeBigints(bytes: Buffer, { starts, ends }: TextColumn): (bigint | null)[] {
  // Reading a typed array is the cheapest way to make a bigint.
  const words = new Int32Array(2 * starts.length);
  const wholes = new BigInt64Array(words.buffer);
  const values = new Array<bigint | null>(starts.length);
  for (let i = 0; i < starts.length; i++) {
    const start = starts[i]!;
    const value = start < 0 ? NaN : shortNumber(bytes, start, ends[i]!);
    if (Number.isNaN(value)) {
      values[i] = start < 0 ? null : BigInt(bytes.toString('latin1', start, ends[i]));
    } else {
      words[2 * i + LOW] = value;
      words[2 * i + 1 - LOW] = Math.floor(value / 2 ** 32);
      values[i] = wholes[i]!;
    }
  }
  return values;
}

/** Which half of a 64-bit integer comes first on this machine. */
const LOW = new Int32Array(BigInt64Array.of(1n).buffer).indexOf(1);

/** The value of a sign, up to 15 digits and a point. NaN for any other text. */
function shortNumber(bytes: Uint8Array, start: number, end: number): number {
  const negative = bytes[start] === MINUS;
  const first = negative ? start + 1 : start;
  if (end - first >= POWERS_OF_TEN.length) return NaN;
  let digits = 0;
  let scale = 0;
  for (let at = first; at < end; at++) {
    const byte = bytes[at]!;
    if ((byte - ZERO) >>> 0 < 10) digits = digits * 10 + (byte - ZERO);
    else if (byte === POINT) scale = end - at - 1;
    else return NaN;
  }
  const value = scale === 0 ? digits : digits / POWERS_OF_TEN[scale]!;
  return negative ? -value : value;
}
