import {
  closeSync,
  fdatasyncSync,
  ftruncateSync,
  openSync,
  readFileSync,
  renameSync,
  writeFileSync,
} from 'node:fs';
import { crc32 } from 'node:zlib';
import { HeadraceError } from '@headrace/core';
import { decodePlainData, encodePlainData } from '@headrace/core/internal';
import type { Entry } from './entries.ts';
import { checkFormat } from './stored-file.ts';

// Format 1: the line `headrace-journal 1`, then one line for each entry: the CRC-32 of the rest of
// the line in eight hex digits, a space, and the entry as plain data.
const FORMAT = 1;
const NEWLINE = 0x0a;
const CHECKSUM_LENGTH = 8;

/** An append-only file of entries. An entry survives a killed process at once, a power cut after `sync`. */
export class JournalFile {
  readonly #descriptor: number;
  #length: number;

  /** `length` is how much of the file is intact. A torn tail beyond it is cut off. */
  constructor(path: string, length: number) {
    this.#descriptor = openSync(path, 'a', 0o600);
    this.#length = length;
    ftruncateSync(this.#descriptor, length);
    if (length === 0) this.#write(`headrace-journal ${FORMAT}\n`);
  }

  /** Puts a file of just `entries` in the place of the one at `path`, in one step. */
  static replace(path: string, entries: readonly Entry[]): JournalFile {
    const draft = `${path}.new`;
    const file = new JournalFile(draft, 0);
    try {
      for (const entry of entries) file.append(entry);
      file.sync();
      renameSync(draft, path);
    } catch (error) {
      file.close();
      throw error;
    }
    return file;
  }

  get length(): number {
    return this.#length;
  }

  append(entry: Entry): void {
    const text = encodePlainData(entry);
    this.#write(`${checksum(text)} ${text}\n`);
  }

  sync(): void {
    fdatasyncSync(this.#descriptor);
  }

  close(): void {
    closeSync(this.#descriptor);
  }

  #write(line: string): void {
    try {
      writeFileSync(this.#descriptor, line);
      this.#length += Buffer.byteLength(line);
    } catch (error) {
      // A full disk leaves half a line, which would be damage if another came after it.
      ftruncateSync(this.#descriptor, this.#length);
      throw error;
    }
  }
}

/** Hands each entry to `visit`, and returns the length of the file without its torn tail, if any. */
export function readJournal(path: string, visit: (entry: Entry) => void): number {
  const bytes = readFileSync(path);
  let start = 0;
  for (let line = 1, end; (end = bytes.indexOf(NEWLINE, start)) >= 0; line++, start = end + 1) {
    if (line === 1) {
      const format = /^headrace-journal (\d+)$/.exec(bytes.toString('utf8', 0, end))?.[1];
      if (format === undefined) throw damaged(path, line);
      checkFormat(path, Number(format), FORMAT);
      continue;
    }
    const text = bytes.subarray(start + CHECKSUM_LENGTH + 1, end);
    if (bytes.toString('latin1', start, start + CHECKSUM_LENGTH) !== checksum(text)) {
      // A power cut can leave zeros where the last line's pages never reached the disk.
      if (end === bytes.lastIndexOf(NEWLINE) && bytes.subarray(start, end).includes(0)) break;
      throw damaged(path, line);
    }
    visit(decodePlainData(text.toString()) as Entry);
  }
  return start;
}

function checksum(text: string | Uint8Array): string {
  return crc32(text).toString(16).padStart(CHECKSUM_LENGTH, '0');
}

function damaged(path: string, line: number): HeadraceError {
  return new HeadraceError('STATE_DAMAGED', `The journal ${path} is damaged at line ${line}.`, {
    hint: 'Check whether the destination already has the rows; then start over with --fresh.',
  });
}
