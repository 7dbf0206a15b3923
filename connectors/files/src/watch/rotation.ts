import { readdirSync, type Stats } from 'node:fs';
import { diskError, isAbsence } from '../local/errors.ts';
import { inspect } from '../local/inspect.ts';
import { folderOf } from '../names.ts';
import { beginAlike, markAt } from './log-file.ts';

/** How far one growing file has been read. It is known by its content, for rotation moves names. */
export interface Log {
  /** Where it was last found. */
  readonly path: string;
  readonly inode: number;
  /** The extension of its format. */
  readonly extension: string;
  readonly offset: number;
  /** `markAt` the offset. */
  readonly mark: string;
  /** Its version when it was last read to the end: until that changes, it is not opened. */
  readonly version?: string;
  /** When it was last seen to change, to move or to go. */
  readonly since: number;
  readonly gone?: boolean;
}

export interface Sighting {
  readonly path: string;
  readonly stats: Stats;
}

const ROTATION_SUFFIX = /[._-](?:\d[\d._:TZ-]*|old)$/;

/** `app.log` for `app.log.1` and `app.log-20240314`. */
export function unrotated(path: string): string {
  return path.replace(ROTATION_SUFFIX, '');
}

/** True if `other` is named as `path` might be once rotated: `app.log.2`, `app-20240314.log`. */
export function isRotationOf(path: string, other: string): boolean {
  const name = unrotated(path);
  const dot = name.lastIndexOf('.');
  const stem = dot > name.lastIndexOf('/') ? name.slice(0, dot) : name;
  return other !== path && other.startsWith(stem) && /^[._-]/.test(other.slice(stem.length));
}

/** Finds where each log is now, if anywhere. No file is given to two of them. */
export function locateLogs(
  logs: readonly Log[],
  listed: ReadonlyMap<string, Sighting>,
  isUnchanged: (log: Log, file: Sighting) => boolean,
): Map<Log, Sighting> {
  const found = new Map<Log, Sighting>();
  const taken = new Set<string>();
  const folders = new Map<string, Sighting[]>();
  const beside = ({ path, gone }: Log): Sighting[] => {
    const folder = folderOf(path);
    if (gone) return [];
    if (!folders.has(folder)) folders.set(folder, filesIn(folder));
    return folders.get(folder)!;
  };
  const atPath = ({ path }: Log): Sighting[] => {
    const file = listed.get(path) ?? sight(path);
    return file ? [file] : [];
  };
  // The surest signs first: the same inode, here or renamed; then the same content, here or copied.
  const searches: ((log: Log) => Sighting[])[] = [
    (log) => atPath(log).filter(({ stats }) => stats.ino === log.inode),
    (log) =>
      [...listed.values(), ...beside(log)].filter(
        ({ stats }) => stats.ino === log.inode && !(log.gone && log.offset === 0),
      ),
    (log) => atPath(log).filter(({ path }) => listed.has(path)),
    (log) => beside(log).filter(({ path }) => log.offset > 0 && isRotationOf(log.path, path)),
  ];
  for (const search of searches) {
    for (const log of logs) {
      if (found.has(log)) continue;
      const file = search(log).find(
        (each) =>
          !taken.has(each.path) &&
          (isUnchanged(log, each) || markAt(each.path, log.offset) === log.mark),
      );
      if (!file) continue;
      found.set(log, file);
      taken.add(file.path);
    }
  }
  return found;
}

/** True for a rotated copy of a file that has yet to be truncated: so far, it holds nothing new. */
export function isCopy(file: Sighting, others: Iterable<Sighting>): boolean {
  for (const { path, stats } of others) {
    if (path.length >= file.path.length || !isRotationOf(path, file.path)) continue;
    const shared = Math.min(stats.size, file.stats.size);
    if (shared === file.stats.size && markAt(path, shared) === markAt(file.path, shared))
      return true;
  }
  return false;
}

/** True for a rotated copy that was made before the last of what has been read of `log` was written. */
export function isShortCopy({ path, stats }: Sighting, log: Log): boolean {
  return (
    isRotationOf(log.path, path) &&
    stats.size < log.offset &&
    beginAlike(log.mark, markAt(path, stats.size))
  );
}

/** The same for every name of one file. */
export function identityOf({ stats }: Sighting): string {
  return `${stats.dev}:${stats.ino}`;
}

/** The rotated forms of `path` that were written to later than `old`, which is one of them. */
export function rotatedSince(path: string, old: Sighting): string[] {
  return filesIn(folderOf(path))
    .filter((file) => file.path.startsWith(path) && isRotationOf(path, file.path))
    .filter(({ stats }) => stats.mtimeMs > old.stats.mtimeMs)
    .map((file) => file.path);
}

export function sight(path: string): Sighting | undefined {
  const stats = inspect(path);
  return stats?.isFile() ? { path, stats } : undefined;
}

/** The newest first. */
function filesIn(folder: string): Sighting[] {
  try {
    return readdirSync(folder || '.', { withFileTypes: true })
      .flatMap((entry) => (entry.isFile() && sight(folder + entry.name)) || [])
      .sort((a, b) => b.stats.mtimeMs - a.stats.mtimeMs);
  } catch (error) {
    if (isAbsence(error)) return [];
    throw diskError('read', folder || '.', error);
  }
}
