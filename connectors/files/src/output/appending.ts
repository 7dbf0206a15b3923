import { HeadraceError, type ByteSource, type FileInfo } from '@headrace/core';
import { decompressed, readAll, storedBytes } from '../input/bytes.ts';
import { schemaFor, type Encoding } from './encoding.ts';
import type { Piece } from './series.ts';
import type { Staging } from './staging.ts';

const LF = 0x0a;
const CR = 0x0d;

/** Throws unless rows can be added to the end of a file in this encoding. */
export function checkAppendable<T>({ format, codec }: Encoding<T>, name: string): void {
  if (!format.footer && !format.separator && codec?.concatenable !== false) return;
  throw new HeadraceError('INVALID_OPTION', `A file such as ${name} cannot be appended to.`, {
    hint: 'Put {shard} in the name, so that each commit adds files of its own.',
  });
}

/** Throws unless `file` begins as the new rows' file would, and so has their columns. */
export async function checkHeader<T>(
  staging: Staging,
  encoding: Encoding<T>,
  file: FileInfo,
  table: string | undefined,
): Promise<void> {
  const header = encoding.format.header?.(schemaFor(encoding, table));
  if (!header?.length) return;
  const found = await readAll(contentOf(staging, encoding, file).read(0, header.length));
  const isBare = header.at(-1) === LF && found.length === header.length - lineEndOf(header).length;
  if (Buffer.compare(found, isBare ? header.subarray(0, found.length) : header) === 0) return;
  const expected = JSON.stringify(new TextDecoder().decode(header.subarray(0, 200)));
  const message = `Cannot append to ${file.path}: it does not begin with ${expected}.`;
  throw new HeadraceError('SCHEMA_MISMATCH', message, {
    hint: 'Write the same columns in the same order and dialect, or use --mode replace.',
  });
}

/** What must follow `base` so that its last line does not run into the first new one. */
export async function missingLineEnd<T>(
  staging: Staging,
  encoding: Encoding<T>,
  base: FileInfo,
  segment: Piece,
): Promise<Uint8Array | undefined> {
  const tail = await tailOf(contentOf(staging, encoding, base));
  if (tail.length === 0 || tail.at(-1) === LF) return undefined;
  const ours = await tailOf(contentOf(staging, encoding, await staging.infoOf(segment)));
  return ours.at(-1) === LF ? lineEndOf(ours) : undefined;
}

function lineEndOf(line: Uint8Array): Uint8Array {
  return line.subarray(line.at(-2) === CR ? -2 : -1);
}

async function tailOf(file: ByteSource): Promise<Uint8Array> {
  let tail: Uint8Array = new Uint8Array(0);
  for await (const chunk of file.read(Math.max(0, (file.size ?? 0) - 2))) {
    tail = Buffer.concat([tail, chunk.subarray(-2)]).subarray(-2);
  }
  return tail;
}

function contentOf<T>({ fs }: Staging, { codec }: Encoding<T>, file: FileInfo): ByteSource {
  const stored = storedBytes(fs, file, file.path);
  return codec ? decompressed(stored, codec) : stored;
}
