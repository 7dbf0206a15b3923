import { HeadraceError, type ByteSource, type OffsetRange, type Seam } from '@headrace/core';
import type { Tracker } from '../input/file-source.ts';
import { fileOf } from '../input/inputs.ts';
import { parseLocation } from '../location.ts';
import type { FromFilesOptions } from '../options.ts';
import { logBytes } from './log-file.ts';
import { logFeed, type LogPart } from './logs.ts';
import type { Log } from './rotation.ts';
import { WatchedSource } from './watched-source.ts';

/** Follows growing files. A format sees each from its start, so it has the header and the lines. */
export class LogSource<T> extends WatchedSource<T, readonly Log[]> {
  constructor(globs: readonly string[], given: FromFilesOptions<T>) {
    super(globs, given, logFeed);
    if (globs.every((glob) => parseLocation(glob).scheme === undefined)) return;
    throw new HeadraceError(
      'INVALID_OPTION',
      `${this.name} cannot be followed: only local files grow.`,
      {
        hint: 'Read whole files as they arrive with --watch.',
      },
    );
  }

  override restriction(part: LogPart): OffsetRange {
    return { from: part.from, to: fileOf(part).size };
  }

  protected override async content(part: LogPart): Promise<ByteSource> {
    const { path, size, version } = fileOf(part);
    return logBytes(path, size, version);
  }

  /** A part begins where a record does, so its first reader need not guess. */
  protected override seamOf({ from }: LogPart, tracker: Tracker, seam: Seam): Seam {
    if (tracker.restriction.from !== from) return seam;
    return {
      provenStart: from,
      guessStart: (position) => seam.guessStart(position),
      end: (position) => seam.end(position),
    };
  }
}
