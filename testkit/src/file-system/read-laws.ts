import type { ByteRange, FileInfo, ListOptions, ReadableFileSystem } from '@headrace/core';
import { clip, demandSame, show, transported } from '../laws/compare.ts';
import { demand, failureOf, type Trial } from '../laws/trial.ts';

/** Contents by full path. */
export type Contents = ReadonlyMap<string, Uint8Array>;

export async function listAll(
  fs: ReadableFileSystem,
  prefix: string,
  options?: ListOptions,
): Promise<FileInfo[]> {
  const files = [];
  for await (const file of fs.list(prefix, options)) files.push(transported(file, 'a FileInfo'));
  return files;
}

/** Joins the chunks only at the end, so that a reused buffer shows. */
export async function readAll(
  fs: ReadableFileSystem,
  file: FileInfo,
  range?: ByteRange,
): Promise<Buffer> {
  const chunks = [];
  for await (const chunk of fs.read(file, range)) chunks.push(chunk);
  return Buffer.concat(chunks);
}

function demandBytes(actual: Uint8Array, expected: Uint8Array): void {
  if (Buffer.compare(actual, expected) === 0) return;
  const [got, wanted] = [actual, expected].map((b) => `${b.length} bytes ${clip(show(b))}`);
  demand(false, `${got!} in place of ${wanted!}`);
}

export async function checkReading(
  trial: Trial,
  fs: ReadableFileSystem,
  root: string,
  contents: Contents,
): Promise<void> {
  await checkListing(trial, fs, root, [...contents.keys()]);
  const files = await trial.case('files.list', `list(${show(root)})`, () => listAll(fs, root));
  const bySize = files.toSorted((a, b) => a.size - b.size);
  for (const file of trial.sample(bySize, 40)) {
    const bytes = contents.get(file.path)!;
    await trial.case('files.stat', `stat(${show(file.path)})`, async () => {
      demand(file.size === bytes.length, `its size is ${file.size}, not ${bytes.length}`);
      const found = show(await fs.stat(file.path));
      demand(found === show(file), `${found}, where list gave ${show(file)}`);
    });
    for (const range of rangesOf(trial, file.size)) {
      await trial.case('files.range', `read(${show(file.path)}, ${show(range)})`, async () => {
        demandBytes(await readAll(fs, file, range), bytes.subarray(range.from, range.to));
      });
    }
  }
  const folders = files.map(({ path }) => path.slice(0, Math.max(0, path.lastIndexOf('/'))));
  const absent = [`${root}no such file`, ...folders, ...files.map(({ path }) => `${path}/x`)];
  for (const path of trial.sample([...new Set(absent)], 20)) {
    await trial.case('files.stat', `stat(${show(path)})`, async () => {
      const found = await fs.stat(path);
      demand(found === undefined, show(found));
    });
  }
  const largest = bySize.at(-1);
  if (!largest?.size) return;
  await trial.case('files.abort', `read(${show(largest.path)})`, async () => {
    const error = await failureOf(() => readAll(fs, largest, { signal: AbortSignal.abort() }));
    demand(error !== undefined, 'it ended without an error');
  });
}

async function checkListing(
  trial: Trial,
  fs: ReadableFileSystem,
  root: string,
  paths: readonly string[],
): Promise<void> {
  const list = async (prefix: string, options?: ListOptions): Promise<string[]> =>
    (await listAll(fs, prefix, options)).map(({ path }) => path);
  const prefixes = paths.flatMap((path) => {
    const folder = path.slice(0, path.lastIndexOf('/') + 1);
    const [initial = ''] = path.slice(folder.length);
    return [path, folder, folder + initial, folder.slice(0, -1), `${path}/`];
  });
  const inside = [...new Set(prefixes)].filter((prefix) => prefix.startsWith(root));
  for (const prefix of [root, `${root}no such/folder/`, ...trial.sample(inside, 60)]) {
    await trial.case('files.list', `list(${show(prefix)})`, async () => {
      const listed = await list(prefix);
      const expected = paths.filter((path) => path.startsWith(prefix));
      demandSame(listed, expected, { ordered: false });
      demandSame(await list(prefix), listed);
    });
  }
  await trial.case('files.list', `list(${show(root)}) with match and enter`, async () => {
    const wanted = paths.filter((_, i) => i % 2 === 0);
    const listed = await list(root, { match: (path) => wanted.includes(path), enter: () => true });
    demandSame(listed, wanted, { ordered: false });
  });
}

function rangesOf(trial: Trial, size: number): ByteRange[] {
  const from = trial.below(size);
  const to = from + trial.below(size - from + 1);
  const edges = [{ to: 0 }, { to: 1 }, { from: size }, { from: Math.max(0, size - 1) }];
  return [{}, ...edges, { from, to }, { from, to: size + 10 }];
}
