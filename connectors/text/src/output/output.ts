import { viewOf } from '@headrace/core/internal';
/** Room past the end, so that a copy may run over by part of a word. */
const SLACK = 16;

/**
 * The buffer that an encoder fills for each batch. Hot loops take `bytes` and `view` into local
 * variables, and must take them again after `reserve`.
 */
export class Output {
  bytes: Buffer = Buffer.alloc(0);
  view: DataView = viewOf(this.bytes);
  length = 0;

  /** Makes room for `size` bytes after `length`. */
  reserve(size: number): void {
    const needed = this.length + size + SLACK;
    if (needed <= this.bytes.length) return;
    const bytes = Buffer.allocUnsafe(Math.max(needed, 2 * this.bytes.length));
    this.bytes.copy(bytes, 0, 0, this.length);
    this.bytes = bytes;
    this.view = viewOf(bytes);
  }

  write(text: string): void {
    this.reserve(Buffer.byteLength(text));
    this.length += this.bytes.write(text, this.length);
  }

  append(bytes: Uint8Array): void {
    this.reserve(bytes.length);
    this.bytes.set(bytes, this.length);
    this.length += bytes.length;
  }

  /** What was written, which is valid until the next write. The buffer is then empty. */
  take(): Uint8Array {
    const written = this.bytes.subarray(0, this.length);
    this.length = 0;
    return written;
  }
}

/** Copies `[start, end)` a word at a time, and returns the offset in `to` after it. */
export function copyWords(
  from: DataView,
  start: number,
  end: number,
  to: DataView,
  at: number,
): number {
  for (let i = start, j = at; i < end; i += 4, j += 4) to.setInt32(j, from.getInt32(i, true), true);
  return at + end - start;
}
