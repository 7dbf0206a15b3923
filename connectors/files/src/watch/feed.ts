import type { Context } from '@headrace/core';
import type { Found, Part } from '../input/file-source.ts';
import type { Readers } from '../input/readers.ts';
import type { Survey } from './survey.ts';

/** The most that one epoch takes, so that a backlog is committed bit by bit. A file is not cut. */
export const EPOCH = { files: 1000, bytes: 256 * 1024 * 1024 };

/** How long a file must be gone to be forgotten. */
export const FORGET_AFTER_MS = 60 * 60 * 1000;

/** Decides what each epoch reads. A position is plain data, and a poll never alters one. */
export interface Feed<Position> {
  /** The option that chooses it. */
  readonly name: 'watch' | 'follow';
  /** It is called with the same position again if the epoch did not commit. */
  poll(position: Position | undefined, ctx: FeedContext): Promise<Round<Position>>;
}

export interface FeedContext extends Context {
  readonly survey: Survey;
  readonly readers: Readers<unknown>;
}

/** A file, of which only the records after `from` are new. One of them begins there. */
export interface AddedPart extends Part {
  readonly from?: number;
}

export interface Round<Position> {
  readonly found: readonly Found<AddedPart>[];
  /** The bytes that are ready, and were left for later. */
  readonly backlog: number;
  /** Where things stand once `found` has been read. */
  readonly position: Position | undefined;
}
