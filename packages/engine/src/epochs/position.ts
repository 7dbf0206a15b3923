// How one unbounded source moves on from epoch to epoch. Everything here is pure.
import type { Outlook, Source } from '@headrace/core';
import type { Output } from '../bundle/task.ts';
import type { Item } from '../bundle/work.ts';
import { digest } from '../digest.ts';
import type { OpenItem, Position } from './checkpoint.ts';

/** What a source has for one epoch. */
export interface Listing {
  /** Open items that are due, and then new parts. */
  readonly items: readonly Item[];
  /** How many of them may want all the time that they can get. */
  readonly eager: number;
  /** Open items whose time has not come. */
  readonly waiting: readonly OpenItem[];
  readonly listed: Position['listed'];
  readonly outlook: Outlook;
}

/** What came of reading a listing. */
export interface Reading {
  readonly outputs: readonly Pick<Output, 'deferred' | 'watermark'>[];
  readonly cursor: unknown;
  readonly began: number;
  readonly ended: number;
}

export function listingOf(
  source: Source<unknown>,
  position: Position,
  { parts, outlook }: { parts: readonly unknown[]; outlook: Outlook },
  now: number,
): Listing {
  const digests = parts.map(digest);
  const known = new Set([...position.listed, ...position.open.map(({ part }) => digest(part))]);
  const fresh = parts
    .filter((_, i) => !known.has(digests[i]!))
    .map((part) => ({ part, restriction: source.restriction(part) }));
  const isDue = ({ resumeAt = now }: OpenItem): boolean => resumeAt <= now;
  const due = position.open.filter(isDue);
  return {
    items: [...due.map(({ part, restriction }) => ({ part, restriction })), ...fresh],
    eager: fresh.length + due.filter((item) => item.resumeAt === undefined).length,
    waiting: position.open.filter((item) => !isDue(item)),
    listed: source.cursor ? [] : digests,
    outlook,
  };
}

export function advance(
  source: Source<unknown>,
  before: Position,
  { waiting, listed, outlook }: Listing,
  { outputs, cursor, began, ended }: Reading,
): Position {
  // A part that was split may be open in several pieces. Only the least of theirs holds for each.
  const marks = new Map<string, number>();
  for (const { part, watermark } of before.open) {
    const key = digest(part);
    marks.set(key, Math.min(watermark, marks.get(key) ?? Infinity));
  }
  const deferred = outputs
    .flatMap((output) => output.deferred ?? [])
    .map(({ part, restriction, watermark = -Infinity, backlog, delay }) => ({
      part,
      restriction,
      watermark: Math.max(watermark, marks.get(digest(part)) ?? -Infinity),
      backlog,
      // No delay is no time at all, so that a clock that is set back holds nothing up.
      resumeAt: delay && ended + delay * 1000,
    }));
  const open = [...waiting, ...deferred];
  const next = { ...before, cursor, listed, open, ended: outlook.ended === true };
  const policy = source.watermark;
  const caughtUp = backlogOf(next, outlook) === 0;
  const found =
    policy?.by === 'wall-clock'
      ? caughtUp
        ? began - (policy.lag ?? 0) * 1000
        : -Infinity
      : reported(open, outlook, outputs);
  return { ...next, watermark: Math.max(before.watermark, found) };
}

/** What is still to be read holds the watermark back. With nothing left, what was read sets it. */
function reported(open: Position['open'], outlook: Outlook, outputs: Reading['outputs']): number {
  const holds = open.map((item) => item.watermark);
  if (outlook.watermark !== undefined) holds.push(outlook.watermark);
  if (holds.length > 0) return holds.reduce((a, b) => Math.min(a, b));
  // A part that is read to its end may say Infinity, which does not speak for those to come.
  const marks = outputs.map((output) => output.watermark ?? -Infinity).filter(Number.isFinite);
  return marks.reduce((a, b) => Math.max(a, b), -Infinity);
}

export function backlogOf({ open }: Position, { backlog = 0 }: Outlook): number {
  return open.reduce((sum, item) => sum + item.backlog, backlog);
}

export function isExhausted({ ended, open }: Position): boolean {
  return ended && open.length === 0;
}

/** Undefined for a source that cannot tell. */
export function watermarkAt(source: Source<unknown>, position: Position): number | undefined {
  if (isExhausted(position)) return Infinity;
  return source.watermark && position.watermark;
}
