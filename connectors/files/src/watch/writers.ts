import { lstatSync, readdirSync, readlinkSync, realpathSync } from 'node:fs';
import { turnIfDue } from '../local/inspect.ts';

/** Linux shows how a descriptor was opened in the permissions of its link. */
const WRITABLE = 0o200;

/**
 * The id of a process that has the file open for writing, for each path that has one. Only Linux
 * tells, and only of the processes that this user may look at.
 */
export async function writersOf(paths: readonly string[]): Promise<Map<string, string>> {
  const writers = new Map<string, string>();
  if (process.platform !== 'linux' || paths.length === 0) return writers;
  const realPaths = paths.map((path) => ifVisible(() => realpathSync.native(path)));
  const wanted = new Set(realPaths);
  for (const pid of namesIn('/proc').filter((name) => /^\d+$/.test(name))) {
    for (const fd of namesIn(`/proc/${pid}/fd`)) {
      await turnIfDue();
      const link = `/proc/${pid}/fd/${fd}`;
      // Links are read and not followed, since a file on a mount that is away would hang.
      const target = ifVisible(() => readlinkSync(link));
      if (target === undefined || !wanted.has(target)) continue;
      if (!ifVisible(() => lstatSync(link).mode & WRITABLE)) continue;
      for (const [i, path] of paths.entries()) if (realPaths[i] === target) writers.set(path, pid);
    }
  }
  return writers;
}

function namesIn(folder: string): string[] {
  return ifVisible(() => readdirSync(folder)) ?? [];
}

/** Processes and descriptors go at any time, and those of other users are hidden. */
function ifVisible<T>(look: () => T): T | undefined {
  try {
    return look();
  } catch {
    return undefined;
  }
}
