import { hash } from 'node:crypto';
import { closeSync, openSync, readSync } from 'node:fs';
import type { ByteSource } from '@headrace/core';
import { diskError, isAbsence } from '../local/errors.ts';
import { turnIfDue } from '../local/inspect.ts';
import { changed } from '../local/read.ts';

const MARKED_BYTES = 1024;
const FIRST_CHUNK = 64 * 1024;
const CHUNK = 1024 * 1024;

/**
 * Stands for a file's first `offset` bytes, by the two ends of them, whatever is added later.
 * Undefined if the file is shorter, or gone.
 */
export function markAt(path: string, offset: number): string | undefined {
  return withFile(path, (fd) => markOf(fd, offset));
}

/** True if two marks are of files that begin alike. */
export function beginAlike(mark: string, other: string | undefined): boolean {
  return mark.split(' ')[0] === other?.split(' ')[0];
}

/** The first `size` bytes of a growing file. Reading throws `INPUT_CHANGED` if they lose their `mark`. */
export function logBytes(path: string, size: number, mark: string | undefined): ByteSource {
  return {
    name: path,
    size,
    growing: true,
    async *read(from = 0, to = size) {
      const end = Math.min(to, size);
      for (let at = from; at < end;) {
        await turnIfDue();
        const wanted = Math.min(end - at, at === from ? FIRST_CHUNK : CHUNK);
        const chunk = withFile(path, (fd) => {
          const bytes = bytesAt(fd, at, wanted);
          return mark !== undefined && markOf(fd, size) === mark ? bytes : undefined;
        });
        if (!chunk) throw changed({ path }, 'was rotated or cut short');
        at += wanted;
        yield chunk;
      }
    },
  };
}

function markOf(fd: number, offset: number): string | undefined {
  const length = Math.min(offset, MARKED_BYTES);
  const [head, tail] = [bytesAt(fd, 0, length), bytesAt(fd, offset - length, length)];
  return head && tail && [head, tail].map((end) => hash('sha256', end).slice(0, 12)).join(' ');
}

function bytesAt(fd: number, position: number, length: number): Buffer | undefined {
  const bytes = Buffer.allocUnsafe(length);
  for (let done = 0, count; done < length; done += count) {
    count = readSync(fd, bytes, done, length - done, position + done);
    if (count === 0) return undefined;
  }
  return bytes;
}

function withFile<T>(path: string, work: (fd: number) => T): T | undefined {
  let fd: number | undefined;
  try {
    return work((fd = openSync(path, 'r')));
  } catch (error) {
    if (isAbsence(error)) return undefined;
    throw diskError('read', path, error);
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}
