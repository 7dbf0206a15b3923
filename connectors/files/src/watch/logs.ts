import { HeadraceError } from '@headrace/core';
import type { Found } from '../input/file-source.ts';
import { fileOf } from '../input/inputs.ts';
import { versionOf } from '../local/inspect.ts';
import { changed } from '../local/read.ts';
import {
  EPOCH,
  FORGET_AFTER_MS,
  type AddedPart,
  type Feed,
  type FeedContext,
  type Round,
} from './feed.ts';
import { logBytes, markAt } from './log-file.ts';
import {
  identityOf,
  isCopy,
  isShortCopy,
  locateLogs,
  rotatedSince,
  sight,
  unrotated,
  type Log,
  type Sighting,
} from './rotation.ts';

/** How long a rotated file is still followed after it last grew, for its writer may hold it open. */
const LINGER_MS = 60_000;
/** A line that has stayed unfinished for this long may be one that its writer takes for finished. */
const STALLED_MS = 10_000;

/** Gives the whole records that have been added to each file. */
export const logFeed: Feed<readonly Log[]> = { name: 'follow', poll };

async function poll(
  before: readonly Log[] | undefined = [],
  ctx: FeedContext,
): Promise<Round<readonly Log[]>> {
  const now = Date.now();
  const listed = await listLogs(ctx);
  const { present, gone } = await account(before, listed, now, ctx);
  const position = [...gone];
  const found: Found<AddedPart>[] = [];
  let [bytes, backlog] = [0, 0];
  for (const [log, file] of present) {
    const { path, stats } = file;
    const isOver = !listed.has(path) && isUnchanged(log, file) && now - log.since > LINGER_MS;
    if (isUnchanged(log, file) && !isOver) {
      if (stats.size > log.offset && now - log.since > STALLED_MS) {
        ctx.notice(
          `The end of ${path} holds no whole record yet. One is read once its line has ended.`,
        );
      }
      position.push(log);
    } else if (bytes >= EPOCH.bytes || found.length === EPOCH.files) {
      backlog += stats.size - log.offset;
      position.push(log);
    } else {
      const { offset: from, extension } = log;
      // Nothing more will come to a file that is over, so its last record needs no line end.
      const { offset, mark, more } = await advance(log, stats.size, isOver ? undefined : ctx);
      if (offset > from) {
        found.push({
          part: { input: 0, files: [{ path, size: offset, version: mark }], from },
          extension,
        });
      }
      bytes += offset - from;
      backlog += more;
      const version = more > 0 ? undefined : versionOf(stats);
      if (!isOver) position.push({ ...log, offset, mark, version, since: now });
    }
  }
  return { found, backlog, position };
}

function isUnchanged(log: Log, { stats }: Sighting): boolean {
  return log.version === versionOf(stats);
}

async function listLogs({ survey, notice }: FeedContext): Promise<Map<string, Sighting>> {
  const listed = new Map<string, Sighting>();
  for (const outer of await survey.list()) {
    const { path } = fileOf(outer);
    const isPacked = outer.inner !== undefined || (await survey.inputs.kinds.of(path)).codec;
    const file = isPacked ? undefined : sight(path);
    if (isPacked) notice(`${path} is compressed, so it is not followed. --watch reads such files.`);
    if (file) listed.set(path, file);
  }
  return listed;
}

/** Pairs logs with files, the older first, and tells of what may have been missed. */
async function account(
  before: readonly Log[],
  listed: ReadonlyMap<string, Sighting>,
  now: number,
  { survey, notice }: FeedContext,
): Promise<{ present: [Log, Sighting][]; gone: Log[] }> {
  const known = new Set(before.map(({ inode }) => inode));
  // This comes first: by the time that a copy no longer looks like one, its original shows the cut.
  const copies = [...listed.values()].filter(
    (file) => !known.has(file.stats.ino) && isCopy(file, listed.values()),
  );
  let located = locateLogs(before, listed, isUnchanged);
  // One look can miss a file that is renamed under it.
  if (before.some((log) => !log.gone && !located.has(log)))
    located = locateLogs(before, listed, isUnchanged);
  const taken = new Set([...located.values()].map(({ path }) => path));
  const present: [Log, Sighting][] = [];
  const gone: Log[] = [];
  for (const log of before) {
    const file = located.get(log);
    if (file) {
      const hasMoved = file.path !== log.path;
      const missed = hasMoved
        ? rotatedSince(log.path, file).filter((path) => !taken.has(path) && !listed.has(path))
        : [];
      if (missed.length > 0) {
        notice(
          `${log.path} was rotated more than once since it was last read, so the records in ${missed.join(', ')} were missed. To read rotated files too, follow ${log.path}*.`,
        );
      }
      const since = hasMoved ? now : log.since;
      present.push([{ ...log, path: file.path, inode: file.stats.ino, since, gone: false }, file]);
    } else if (!log.gone) {
      notice(
        `${log.path} was truncated, replaced or removed, and no copy of it was found. Anything written to it after byte ${log.offset} may have been missed.`,
      );
      gone.push({ ...log, gone: true, since: now });
    } else if (listed.size === 0 || now - log.since < FORGET_AFTER_MS) {
      // It comes back if it was the disk that had gone.
      gone.push(log);
    }
  }
  const identities = new Set([...located.values()].map(identityOf));
  const fresh = [...listed.values()].filter(
    (file) => !taken.has(file.path) && !copies.includes(file),
  );
  for (const file of fresh.sort((a, b) => a.stats.mtimeMs - b.stats.mtimeMs)) {
    const { path, stats } = file;
    if (identities.has(identityOf(file))) continue;
    identities.add(identityOf(file));
    const { extension } = await survey.inputs.kinds.of(unrotated(path));
    const offset = gone.some((log) => isShortCopy(file, log)) ? stats.size : 0;
    const mark = markAt(path, offset);
    if (mark) present.push([{ path, inode: stats.ino, extension, offset, mark, since: now }, file]);
  }
  // A file that has taken the place of a lost one is not that one, whatever it comes to hold.
  const replaced = new Set(present.map(([{ path }]) => path));
  return { present, gone: gone.filter(({ path }) => !replaced.has(path)) };
}

/** How far to read a log of `size` bytes. With no `ctx`, to its very end. */
async function advance(
  { path, inode, extension, offset: from, mark: before }: Log,
  size: number,
  ctx?: FeedContext,
): Promise<{ offset: number; mark: string; more: number }> {
  const whole = markAt(path, size);
  let [offset, end] = [ctx ? from : size, from];
  // One record may be longer than an epoch's share.
  while (ctx && offset === from && end < size) {
    end = Math.min(size, end + EPOCH.bytes);
    const reader = await ctx.readers.choose(extension, path);
    if (!reader.endOfRecords) {
      throw new HeadraceError(
        'CANNOT_FOLLOW',
        `${path} cannot be followed: ${reader.name} files do not grow record by record.`,
        {
          hint: 'Read whole files as they arrive with --watch.',
        },
      );
    }
    offset = await reader.endOfRecords(logBytes(path, end, markAt(path, end)), from);
  }
  const mark = markAt(path, offset);
  const isSame = markAt(path, from) === before && markAt(path, size) === whole;
  if (!mark || !whole || !isSame || sight(path)?.stats.ino !== inode) {
    throw changed({ path }, 'was rotated or cut short');
  }
  return { offset, mark, more: ctx && end < size ? size - offset : 0 };
}
