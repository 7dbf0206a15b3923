import { closeSync, fstatSync, openSync, read, readSync } from 'node:fs';
import { promisify } from 'node:util';
import { HeadraceError, type ByteRange, type FileInfo } from '@headrace/core';
import { diskError, isAbsence } from './errors.ts';
import { turnIfDue, versionOf } from './inspect.ts';

/** Small, since many reads want only a header or the rest of a line. */
const FIRST_CHUNK = 64 * 1024;
const CHUNK = 1024 * 1024;

const readAsync = promisify(read);

/** Streams a range. The version is checked after each chunk is read and before it is passed on. */
export async function* readFile(
  file: FileInfo,
  { from = 0, to = Infinity, signal }: ByteRange = {},
): AsyncIterable<Uint8Array> {
  const turn = turnIfDue();
  if (turn) await turn;
  const end = Math.min(to, file.size);
  let fd: number | undefined;
  try {
    fd = openSync(file.path, 'r');
    let position = from;
    do {
      signal?.throwIfAborted();
      const first = position === from;
      const wanted = Math.max(0, Math.min(end - position, first ? FIRST_CHUNK : CHUNK));
      const chunk = Buffer.allocUnsafe(wanted);
      const length = first
        ? readSync(fd, chunk, 0, wanted, Math.min(position, end))
        : (await readAsync(fd, chunk, 0, wanted, position)).bytesRead;
      if (versionOf(fstatSync(fd)) !== file.version) throw changed(file, 'changed');
      if (wanted === 0) return;
      if (length === 0) throw changed(file, 'was cut short');
      position += length;
      yield length === wanted ? chunk : chunk.subarray(0, length);
    } while (position < end);
  } catch (error) {
    if (signal?.aborted) throw error;
    throw isAbsence(error) ? changed(file, 'was removed') : diskError('read', file.path, error);
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

export function changed({ path }: Pick<FileInfo, 'path'>, how: string): HeadraceError {
  return new HeadraceError('INPUT_CHANGED', `${path} ${how} while it was being read.`, {
    hint: 'Run again when nothing is writing to it.',
  });
}
