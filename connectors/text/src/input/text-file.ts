import type { ByteSource } from '@headrace/core';
import { detectEncoding } from './encoding.ts';
import { transcode, type Chunks } from './transcode.ts';

/** Every guess about a file rests on this many bytes, so that all its readers guess alike. */
const HEAD_SIZE = 64 * 1024;

export interface Head {
  readonly bytes: Buffer;
  /** True if there is no more to the file. */
  readonly whole: boolean;
}

/** A file as UTF-8. Offsets count those bytes, which are the file's own unless it was converted. */
export interface TextFile {
  readonly name: string;
  readonly encoding: string;
  /** True if bytes that are not UTF-8 may be read as Windows-1252. */
  readonly mends: boolean;
  /** True if an offset here is an offset in the file. */
  readonly splittable: boolean;
  readonly head: Head;
  /** Where the text begins, after any byte order mark. */
  readonly start: number;
  /** What was guessed, each as the end of a sentence that starts with the file's name. */
  readonly guesses: readonly string[];
  read(from: number): Chunks;
}

export async function openText(file: ByteSource, encoding: string | undefined): Promise<TextFile> {
  const chunks = await takeChunks(file.read(0, HEAD_SIZE), HEAD_SIZE);
  const head = headOf(chunks, HEAD_SIZE);
  const detected = await detectEncoding(file.name, head.bytes, encoding);
  // Mending record by record reads the same, and keeps the offsets by which a file is followed.
  const mendsInstead = file.growing && encoding === undefined && detected.name === 'windows-1252';
  const { name, guess } = mendsInstead ? { name: 'utf-8', guess: undefined } : detected;
  const text: TextFile = {
    name: file.name,
    encoding: name,
    mends: encoding === undefined,
    splittable: true,
    head,
    start: startOf(head),
    guesses: guess === undefined ? [] : [guess],
    // A small file is fetched only once.
    read: (from) => (head.whole ? skip(chunks, from) : file.read(from)),
  };
  return name === 'utf-8' ? text : convert(text, () => transcode(file.name, text.read(0), name));
}

/** `text` with other bytes, which can be made only from the start. */
export async function convert(text: TextFile, open: () => Chunks): Promise<TextFile> {
  const head = await readHead(open(), HEAD_SIZE);
  const read = (from: number): Chunks => skip(head.whole ? [head.bytes] : open(), from);
  return { ...text, splittable: false, head, start: startOf(head), read };
}

export async function readHead(chunks: Chunks, size: number): Promise<Head> {
  return headOf(await takeChunks(chunks, size), size);
}

function startOf({ bytes }: Head): number {
  return bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf ? 3 : 0;
}

function headOf(chunks: readonly Uint8Array[], size: number): Head {
  const bytes = Buffer.concat(chunks);
  return { bytes: bytes.subarray(0, size), whole: bytes.length < size };
}

async function takeChunks(chunks: Chunks, size: number): Promise<Uint8Array[]> {
  const taken: Uint8Array[] = [];
  let length = 0;
  for await (const chunk of chunks) {
    taken.push(chunk);
    if ((length += chunk.length) >= size) break;
  }
  return taken;
}

async function* skip(chunks: Chunks, count: number): AsyncIterable<Uint8Array> {
  for await (const chunk of chunks) {
    if (count < chunk.length) yield count > 0 ? chunk.subarray(count) : chunk;
    count -= chunk.length;
  }
}
