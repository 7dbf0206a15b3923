// What is new in a local file that may have been read before.
import { crc32 } from 'node:zlib';
import { HeadraceError, type FileInfo } from '@headrace/core';
import { readAll } from '../input/bytes.ts';
import type { Found } from '../input/file-source.ts';
import { nameOf } from '../input/inputs.ts';
import { readFile } from '../local/read.ts';
import type { FeedContext } from './feed.ts';
import { logBytes, markAt } from './log-file.ts';
import type { Seen } from './seen-files.ts';

/** Checksums a file in one pass. It has `grown` if it begins with all that `before` held. */
export async function contentOf(
  file: FileInfo,
  before: Seen | undefined,
  signal: AbortSignal,
): Promise<{ content: number; grown: boolean }> {
  const size = before && before.size < file.size ? before.size : 0;
  let content = 0;
  const add = async (from: number, to: number): Promise<void> => {
    for await (const chunk of readFile(file, { from, to, signal })) content = crc32(chunk, content);
  };
  if (size > 0) await add(0, size);
  const grown = size > 0 && content === before!.content;
  await add(size, file.size);
  return { content, grown };
}

/**
 * Where the records begin that were added to a file since its first `size` bytes were read.
 * Undefined if it cannot be read from the middle.
 */
export async function startOfAdded(
  { part, extension }: Found,
  size: number,
  { readers, notice }: FeedContext,
): Promise<number | undefined> {
  if (part.stream || part.files.length > 1) return undefined;
  const file = part.files[0]!;
  const reader = await readers.choose(extension, nameOf(part));
  const endWithin = async (end: number, from: number): Promise<number | undefined> =>
    reader.endOfRecords?.(logBytes(file.path, end, markAt(file.path, end)), from);
  try {
    const whole = await endWithin(size, 0);
    if (whole === undefined || whole === size) return whole;
    const joint = Buffer.from(await readAll(readFile(file, { from: size - 1, to: size + 2 })));
    // A header with no record under it.
    if (whole === 0 && joint.indexOf('\n') === 0) return 0;
    // The last record was whole, and lacked only its line end.
    const end = size + (/^\r?\n/.exec(joint.toString('latin1', 1))?.[0].length ?? 0);
    if (end > size && (await endWithin(end, whole)) === end) return end;
    notice(
      `${file.path} was read while its last record, at byte ${whole}, was unfinished. That record now comes whole: look in the destination for a copy that is cut short. Have files written under a temporary name and then renamed, or raise --settle.`,
    );
    return whole;
  } catch (error) {
    if (error instanceof HeadraceError && error.code === 'CANNOT_FOLLOW') return undefined;
    throw error;
  }
}
