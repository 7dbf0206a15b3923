import { hash } from 'node:crypto';
import { FORGET_AFTER_MS } from './feed.ts';

/** What is remembered of a file that has been read. */
export interface Seen {
  /** The `checksum` of its version. */
  readonly version: number;
  /** The CRC-32 of a local file's bytes, or 0. */
  readonly content: number;
  readonly size: number;
  /** Which glob found it. */
  readonly input: number;
  /** The minute since 1970 in which it was first missed, or 0. */
  readonly missed: number;
}

/** By `keyOf` their names. */
export type SeenFiles = ReadonlyMap<string, Seen>;

/** A key of 8 bytes, then `version`, `content`, `missed`, `input` and `size`. */
const ENTRY = 28;
const MINUTE_MS = 60_000;

export function keyOf(path: string): string {
  return hash('sha256', path).slice(0, 16);
}

export function checksum(data: string): number {
  return Number.parseInt(hash('sha256', data).slice(0, 8), 16);
}

export function encodeSeen(files: SeenFiles): string {
  const bytes = Buffer.alloc(files.size * ENTRY);
  let at = 0;
  for (const [key, { version, content, missed, input, size }] of files) {
    at += bytes.write(key, at, 'hex');
    for (const word of [version, content, missed]) at = bytes.writeUInt32BE(word, at);
    at = bytes.writeUInt16BE(input & 0xffff, at);
    at = bytes.writeUIntBE(size, at, 6);
  }
  return bytes.toString('base64');
}

export function decodeSeen(text: string): SeenFiles {
  const bytes = Buffer.from(text, 'base64');
  const files = new Map<string, Seen>();
  for (let at = 0; at < bytes.length; at += ENTRY) {
    files.set(bytes.toString('hex', at, at + 8), {
      version: bytes.readUInt32BE(at + 8),
      content: bytes.readUInt32BE(at + 12),
      missed: bytes.readUInt32BE(at + 16),
      input: bytes.readUInt16BE(at + 20),
      size: bytes.readUIntBE(at + 22, 6),
    });
  }
  return files;
}

/**
 * What a listing changes: files are missed, found again, or forgotten (undefined). A glob that
 * matched nothing at all says nothing of its files, for that is how a missing mount looks.
 */
export function absences(
  files: SeenFiles,
  listed: Pick<ReadonlySet<string>, 'has'>,
  inputsWithFiles: ReadonlySet<number>,
  now: number,
): Map<string, Seen | undefined> {
  const changes = new Map<string, Seen | undefined>();
  for (const [key, seen] of files) {
    if (listed.has(key)) {
      if (seen.missed > 0) changes.set(key, { ...seen, missed: 0 });
    } else if (inputsWithFiles.has(seen.input)) {
      if (seen.missed === 0) changes.set(key, { ...seen, missed: Math.ceil(now / MINUTE_MS) });
      else if (now - seen.missed * MINUTE_MS > FORGET_AFTER_MS) changes.set(key, undefined);
    }
  }
  return changes;
}
