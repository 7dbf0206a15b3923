// A call into Buffer for each cell costs more than all the rest of reading it. So short cells are
// looked up among those seen lately, and the others are decoded together and then sliced apart.
import { viewOf } from '../schema/bytes.ts';
import type { TextColumn } from './text-column.ts';

/** A cell of up to this many words can be looked up. */
const KEY_WORDS = 4;
const SLOT_BITS = 11;
/** From here on a cell is worth a call of its own. */
const LONG_CELL = 256;
const HIGH_BITS = 0x80808080 | 0;
/** For each count of bytes up to a word's four, the bits that they take. */
const MASKS = Int32Array.of(0, 0xff, 0xffff, 0xffffff, -1);

/** Each slot has a cell's length and then its words, with zeros past its end. */
const keys = new Int32Array((KEY_WORDS + 1) << SLOT_BITS);
const recent = new Array<string>(1 << SLOT_BITS).fill('');
const gathered = Buffer.allocUnsafeSlow(64 * 1024);
const gatheredView = viewOf(gathered);

/** The cells as strings, or null. */
export function decodeStrings(bytes: Buffer, { starts, ends }: TextColumn): (string | null)[] {
  const values = new Array<string | null>(starts.length);
  const view = viewOf(bytes);
  let row = lookUp(bytes, view, starts, ends, values);
  while (row < starts.length) row = sliceApart(bytes, view, starts, ends, values, row);
  return values;
}

/** Fills `values` for as long as the column repeats itself, and returns the row where it gave up. */
function lookUp(
  bytes: Buffer,
  view: DataView,
  starts: Int32Array,
  ends: Int32Array,
  values: (string | null)[],
): number {
  const lastStart = bytes.length - 4 * KEY_WORDS;
  let misses = 0;
  for (let row = 0; row < starts.length; row++) {
    const start = starts[row]!;
    const length = ends[row]! - start;
    if (start < 0) {
      values[row] = null;
      continue;
    }
    let slot = -1;
    if (length <= 4 * KEY_WORDS && start <= lastStart) {
      const a = wordOf(view, start, length);
      const b = wordOf(view, start + 4, length - 4);
      const c = wordOf(view, start + 8, length - 8);
      const d = wordOf(view, start + 12, length - 12);
      slot = mix(mix(mix(mix(a) ^ b) ^ c) ^ d) >>> (32 - SLOT_BITS);
      const at = slot * (KEY_WORDS + 1);
      const same = keys[at] === length && keys[at + 1] === a && keys[at + 2] === b;
      if (same && keys[at + 3] === c && keys[at + 4] === d) {
        values[row] = recent[slot]!;
        continue;
      }
      keys[at] = length;
      keys[at + 1] = a;
      keys[at + 2] = b;
      keys[at + 3] = c;
      keys[at + 4] = d;
    }
    const value = (values[row] = bytes.toString('utf8', start, start + length));
    if (slot >= 0) recent[slot] = value;
    if (++misses > 24 + (row >> 3)) return row + 1;
  }
  return starts.length;
}

/** Fills `values` from `from` on, for as many cells as can be gathered. Returns the next row. */
function sliceApart(
  bytes: Buffer,
  view: DataView,
  starts: Int32Array,
  ends: Int32Array,
  values: (string | null | undefined)[],
  from: number,
): number {
  const lastEnd = bytes.length - 4;
  let size = 0;
  let to = from;
  for (; to < starts.length && size < gathered.length - 2 * LONG_CELL; to++) {
    const start = starts[to]!;
    const end = ends[to]!;
    if (start < 0) values[to] = null;
    else if (end - start < LONG_CELL && end <= lastEnd && gatherAscii(view, start, end, size)) {
      size += end - start;
    } else values[to] = bytes.toString('utf8', start, end);
  }
  const text = gathered.toString('latin1', 0, size);
  for (let row = from, at = 0; row < to; row++) {
    if (values[row] === undefined) values[row] = text.slice(at, (at += ends[row]! - starts[row]!));
  }
  return to;
}

/** Copies a cell to `gathered` a word at a time, and says whether it is all ASCII. */
function gatherAscii(view: DataView, start: number, end: number, to: number): boolean {
  let bits = 0;
  for (let at = start; at < end; at += 4, to += 4) {
    const word = view.getInt32(at, true);
    gatheredView.setInt32(to, word, true);
    bits |= end - at < 4 ? word & MASKS[end - at]! : word;
  }
  return (bits & HIGH_BITS) === 0;
}

/** The word at `at`, of which only the first `length` bytes count. */
function wordOf(view: DataView, at: number, length: number): number {
  return view.getInt32(at, true) & MASKS[Math.max(0, Math.min(4, length))]!;
}

function mix(word: number): number {
  return Math.imul(word ^ (word >>> 15), 0x9e3779b1);
}
