import type { TextColumn } from '@headrace/core';
import { viewOf } from '@headrace/core/internal';

/**
 * Every cell is padded with zeros to at least this many bytes. Short cells then all take the same
 * steps, where a loop over each one's own length would be mispredicted at nearly every row.
 */
const SHORT = 16;
const NULL_LENGTH = -1;
/** For each length up to `SHORT`, the bits that it takes of each of four words. */
const MASKS = Int32Array.from({ length: 4 * (SHORT + 1) }, (_, i) => {
  const bytes = (i >> 2) - 4 * (i & 3);
  return 256 ** Math.max(0, Math.min(4, bytes)) - 1;
});

/** Numbers the distinct rows of some text columns from 0, by their bytes, and makes no strings. */
export class TextKeys {
  /** Every key so far, end to end: its number, its hash, and each cell's length and words. */
  #words: Int32Array = new Int32Array(1024);
  #used = 1;
  #count = 0;
  /** Open addressing. An entry is where a key begins, or 0. At most a quarter are taken. */
  #table: Int32Array = new Int32Array(1024);

  get bytes(): number {
    return 4 * this.#used;
  }

  /** The number of each row's key. Each row that has a key not seen before is added to `fresh`. */
  number(columns: readonly TextColumn[], length: number, fresh: number[]): Int32Array {
    const numbers = new Int32Array(length);
    const cells = columns.map(({ bytes, starts, ends }) => ({ view: viewOf(bytes), starts, ends }));
    for (let row = 0; row < length; row++) {
      if (cells.length === 1) row = numberKnown(cells[0]!, this.#table, this.#words, numbers, row);
      if (row === length) break;
      // The row's key is written after the others, and stays there only if it is new.
      const key = this.#used;
      let end = key + 2;
      for (const column of cells) end = this.#putCell(column, row, end);
      const known = this.#find(key, end);
      if (known === 0) fresh.push(row);
      numbers[row] = known === 0 ? this.#keep(key, end) : this.#words[known]!;
    }
    return numbers;
  }

  /** Returns where the cell ends among the words. */
  #putCell({ view, starts, ends }: Cells, row: number, at: number): number {
    const start = starts[row]!;
    const length = start < 0 ? NULL_LENGTH : ends[row]! - start;
    const next = at + 1 + ((Math.max(length, SHORT) + 3) >> 2);
    if (next + SHORT > this.#words.length) {
      const words = new Int32Array(2 * (next + SHORT));
      words.set(this.#words);
      this.#words = words;
    }
    const words = this.#words;
    words[at++] = length;
    let i = 0;
    for (; i + 4 <= length; i += 4) words[at++] = view.getInt32(start + i, true);
    for (let zero = at; zero < next; zero++) words[zero] = 0;
    for (; i < length; i++) words[at]! |= view.getUint8(start + i) << (8 * (i & 3));
    return next;
  }

  /** Hashes the key at `[key, end)`, and returns where an equal one begins, or 0. */
  #find(key: number, end: number): number {
    const words = this.#words;
    const table = this.#table;
    let hash = 0;
    for (let i = key + 2; i < end; i++) hash = mix(hash ^ words[i]!);
    words[key + 1] = hash;
    for (let slot = hash; ; slot = (slot + 1) | 0) {
      const known = table[slot & (table.length - 1)]!;
      if (known === 0) return 0;
      let i = 1;
      while (key + i < end && words[known + i] === words[key + i]) i++;
      if (key + i === end) return known;
    }
  }

  #keep(key: number, end: number): number {
    if (4 * this.#count >= this.#table.length) {
      const old = this.#table;
      this.#table = new Int32Array(4 * old.length);
      for (const known of old) if (known !== 0) this.#enter(known);
    }
    this.#enter(key);
    this.#used = end;
    return (this.#words[key] = this.#count++);
  }

  #enter(key: number): void {
    const table = this.#table;
    let slot = this.#words[key + 1]! & (table.length - 1);
    while (table[slot] !== 0) slot = (slot + 1) & (table.length - 1);
    table[slot] = key;
  }
}

interface Cells extends Pick<TextColumn, 'starts' | 'ends'> {
  readonly view: DataView;
}

/**
 * `TextKeys.number` for one column, as long as its cells are short and known. Returns the first row
 * from `from` on that it leaves unnumbered.
 */
function numberKnown(
  { view, starts, ends }: Cells,
  table: Int32Array,
  words: Int32Array,
  numbers: Int32Array,
  from: number,
): number {
  const lastStart = view.byteLength - SHORT;
  const masks = MASKS;
  const last = table.length - 1;
  for (let row = from; row < numbers.length; row++) {
    const start = starts[row]!;
    const length = ends[row]! - start;
    if (start < 0 || start > lastStart || length > SHORT) return row;
    const a = view.getInt32(start, true) & masks[4 * length]!;
    const b = view.getInt32(start + 4, true) & masks[4 * length + 1]!;
    const c = view.getInt32(start + 8, true) & masks[4 * length + 2]!;
    const d = view.getInt32(start + 12, true) & masks[4 * length + 3]!;
    for (let slot = mix(mix(mix(mix(mix(length) ^ a) ^ b) ^ c) ^ d) & last; ;) {
      const key = table[slot]!;
      if (key === 0) return row;
      const head = (words[key + 2]! ^ length) | (words[key + 3]! ^ a) | (words[key + 4]! ^ b);
      numbers[row] = words[key]!;
      if ((head | (words[key + 5]! ^ c) | (words[key + 6]! ^ d)) === 0) break;
      slot = (slot + 1) & last;
    }
  }
  return numbers.length;
}

function mix(word: number): number {
  const product = Math.imul(word, 0x9e3779b1);
  return product ^ (product >>> 15);
}
