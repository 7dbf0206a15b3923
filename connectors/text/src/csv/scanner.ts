import { LF } from '../ascii.ts';
import { CHECKS } from '../cells/canonical.ts';
import type { CellTable } from '../cells/cell-table.ts';
import type { Window } from '../input/window.ts';
import { takeScratch } from '../kernels.ts';
import { undoubleQuotes, type Syntax } from './record.ts';

/** The words of `Scan`, in `assembly/scan-csv.ts`, that change from call to call. */
const POSITION = 0;
const ROWS = 1;
const DOUBLED_COUNT = 2;
const LENGTH = 3;

/** The text is copied for the kernel as it is needed, since a table may take only a little of it. */
const STEP = 32 * 1024;
const ALL_CHECKS = 2 ** CHECKS.length - 1;

/**
 * Fills a table with those of a window's records that begin before `stop` and are regular: wholly
 * in view, as wide as the table, not empty, no longer than `maxSize`, and with nothing after a
 * closing quote. It holds the thread's scratch memory for as long as it is in use.
 */
export class Scanner {
  readonly #scratch = takeScratch();
  readonly #window: Window;
  readonly #table: CellTable;
  readonly #quote: number;
  /** The address that offsets in the window count from. */
  readonly #base: number;
  // These are indices of the scratch memory's words.
  readonly #scan: number;
  readonly #offsets: number;
  readonly #recordStarts: number;
  readonly #doubled: number;
  /** Where in the window the copy of its text ends. */
  #copied: number;
  #taken = 0;
  /** The columns in which the window's text has come to differ from the copy. */
  readonly #changed = new Set<number>();

  constructor(window: Window, stop: number, table: CellTable, syntax: Syntax, maxSize: number) {
    const scratch = this.#scratch;
    const { position, length } = window;
    const { width, capacity, stride } = table;
    const offsets = scratch.allocate(table.offsets.byteLength);
    const recordStarts = scratch.allocate(4 * capacity);
    const doubled = scratch.allocate(4 * width * capacity);
    const base = scratch.allocate(length + 1 - position) - position;
    // prettier-ignore
    const scan = Int32Array.of(
      0, 0, 0, 0, base, stop, Math.min(maxSize, length),
      syntax.delimiter, syntax.quote, syntax.padding,
      width, capacity, stride, offsets, recordStarts, doubled,
    );
    this.#window = window;
    this.#table = table;
    this.#quote = syntax.quote;
    this.#base = base;
    this.#scan = scratch.put(scan) / 4;
    this.#offsets = offsets / 4;
    this.#recordStarts = recordStarts / 4;
    this.#doubled = doubled / 4;
    this.#copied = position;
  }

  /** Adds records from the window's position on, and leaves that at the first one not taken. */
  scan(): void {
    const { kernels, words } = this.#scratch;
    const [window, scan] = [this.#window, this.#scan];
    words[scan + POSITION] = window.position;
    words[scan + ROWS] = this.#table.rows;
    words[scan + DOUBLED_COUNT] = 0;
    if (this.#copied <= window.position) this.#copyMore(window.position);
    while (kernels.scanRecords(4 * scan) && this.#copied < window.length) {
      this.#copyMore(words[scan + POSITION]!);
    }
    window.position = words[scan + POSITION]!;
    this.#addRows(words[scan + ROWS]!);
    this.#undouble(words[scan + DOUBLED_COUNT]!);
  }

  /** For each `wanted` column, the checks that all its cells pass: none if others added rows too. */
  checkColumns(wanted: readonly boolean[]): number[] {
    const { width, rows, stride } = this.#table;
    const passed: number[] = [];
    for (let column = 0; column < width && this.#taken === rows; column++) {
      const starts = 4 * (this.#offsets + 2 * column * stride);
      const checks = wanted[column] && !this.#changed.has(column) ? ALL_CHECKS : 0;
      const ends = starts + 4 * stride;
      passed.push(this.#scratch.kernels.canonicalTypes(this.#base, starts, ends, rows, checks));
    }
    return passed;
  }

  /** What is in view of the record at `position` at least doubles, so long ones take linear time. */
  #copyMore(position: number): void {
    const { bytes, words } = this.#scratch;
    const from = Math.max(position, this.#copied);
    const to = Math.min(this.#window.length, from + STEP + (from - position));
    bytes.set(this.#window.bytes.subarray(from, to), this.#base + from);
    bytes[this.#base + to] = LF;
    words[this.#scan + LENGTH] = this.#copied = to;
  }

  #addRows(to: number): void {
    const { words } = this.#scratch;
    const { offsets, positions, stride, rows: from } = this.#table;
    const [source, recordStarts, { offset }] = [this.#offsets, this.#recordStarts, this.#window];
    if (from === 0 && to > 0) offsets.set(words.subarray(source, source + offsets.length));
    for (let run = 0; from > 0 && run < offsets.length; run += stride) {
      for (let i = run + from; i < run + to; i++) offsets[i] = words[source + i]!;
    }
    for (let row = from; row < to; row++) positions[row] = offset + words[recordStarts + row]!;
    this.#taken += to - from;
    this.#table.rows = to;
  }

  #undouble(count: number): void {
    const { offsets, stride } = this.#table;
    for (let i = 0; i < count; i++) {
      const index = this.#scratch.words[this.#doubled + i]!;
      const [start, end] = [offsets[index]!, offsets[index + stride]!];
      offsets[index + stride] = undoubleQuotes(this.#window.bytes, start, end, this.#quote);
      this.#changed.add(Math.floor(index / (2 * stride)));
    }
  }
}
