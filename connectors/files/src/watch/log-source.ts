import { HeadraceError, type ByteSource } from '@headrace/core';
import type { Part } from '../input/file-source.ts';
import { fileOf } from '../input/inputs.ts';
import { parseLocation } from '../location.ts';
import type { FromFilesOptions } from '../options.ts';
import { logBytes } from './log-file.ts';
import { logFeed } from './logs.ts';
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

  /** The version of a part's file is its mark at the end of its last whole record. */
  protected override async content(part: Part): Promise<ByteSource> {
    const { path, size, version } = fileOf(part);
    return logBytes(path, size, version);
  }
}
