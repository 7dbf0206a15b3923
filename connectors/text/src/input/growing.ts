import { HeadraceError, type ByteSource } from '@headrace/core';
import { placed } from './read-range.ts';
import { recordTooLarge, type Framing } from './records.ts';
import { Window } from './window.ts';

const STEP = 64 * 1024;

/** Where the last whole record of a growing file ends, or `from` if there is none after it. */
export async function endOfRecords(
  file: ByteSource,
  from: number,
  lastByte: number,
  open: (file: ByteSource) => Promise<Framing>,
  maxRecordSize: number,
): Promise<number> {
  // Guesses about the file must not rest on half a line, or half a character.
  const size = await pastLast(lastByte, file, from);
  if (size === from && file.size! - from <= maxRecordSize) return from;
  const framing = await open({
    ...file,
    size,
    read: (start, end = size) => file.read(start, Math.min(end, size)),
  });
  const { text, seek, first } = framing;
  if (!seek || !text.splittable) throw cannotFollow(framing);
  const start = Math.max(from, first);
  const window = new Window(text, start);
  try {
    while (!window.final) {
      await window.advance();
      window.position = seek.pastWhole(window);
    }
  } finally {
    await window.close();
  }
  const end = window.offset + window.position;
  if (end > start) return end;
  if (file.size! - start <= maxRecordSize) return from;
  throw await placed(recordTooLarge(start, maxRecordSize), framing);
}

async function pastLast(byte: number, file: ByteSource, from: number): Promise<number> {
  for (let to = file.size!; to > from; to -= STEP) {
    const start = Math.max(from, to - STEP);
    const chunks: Uint8Array[] = [];
    for await (const chunk of file.read(start, to)) chunks.push(chunk);
    const at = Buffer.concat(chunks).lastIndexOf(byte);
    if (at >= 0) return start + at + 1;
  }
  return from;
}

function cannotFollow({ text, seek }: Framing): HeadraceError {
  const [reason, fix] =
    text.encoding !== 'utf-8'
      ? [`its encoding is ${text.encoding}`, 'Have it written as UTF-8']
      : seek
        ? ['it has comments, escapes or a long delimiter', 'Have it written as plain CSV']
        : ['it does not hold one JSON value on each line', 'Have it written as JSON Lines'];
  return new HeadraceError('CANNOT_FOLLOW', `${text.name} cannot be followed: ${reason}.`, {
    hint: `${fix}, or read whole files as they arrive with --watch.`,
  });
}
