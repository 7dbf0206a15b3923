import { millisecondsIn, type Duration } from '../time/duration.ts';
import { invalidPipeline } from '../user-code.ts';

/** A way to cut event time. Get one from `fixedWindows`, `slidingWindows` or `sessionWindows`. */
export interface Windows {
  /** Lets the compiler refuse other values. It is never set. */
  readonly isWindows?: true;
  /** @internal */
  readonly spec: WindowSpec;
}

/** In milliseconds. A window holds its start, and not its end. */
export interface WindowSpec {
  /** For sessions, the gap: each element opens a window this long, and those that overlap merge. */
  readonly size: number;
  /** From one start to the next. Sessions start at any time, and have none. */
  readonly period?: number;
  /** The first start from 1970 on. */
  readonly offset: number;
}

export interface AlignmentOptions {
  /** Shifts the windows, which otherwise start at midnight UTC on 1 January 1970. */
  readonly offset?: Duration;
}

/** Each element is stored once for each of its windows. */
const MAX_OVERLAP = 1000;

/** Windows of one size, end to end. Each element is in one. */
export function fixedWindows(size: Duration, options: AlignmentOptions = {}): Windows {
  return slidingWindows(size, { ...options, every: size });
}

/** Windows of one size, of which one starts `every` so often. Each element is in several. */
export function slidingWindows(
  size: Duration,
  options: AlignmentOptions & { readonly every: Duration },
): Windows {
  const { every, offset = 0 } = { ...options };
  const length = millisecondsIn(size, 'The size of a window');
  const period = millisecondsIn(every, '"every" of slidingWindows()');
  if (period > length) {
    throw invalidPipeline(
      'These sliding windows start less often than they last, so some rows would be in none.',
      'Give the size first, as in slidingWindows(300, { every: 60 }).',
    );
  }
  if (length / period > MAX_OVERLAP) {
    throw invalidPipeline(
      `These sliding windows would put each row in more than ${MAX_OVERLAP} of them.`,
      'Start them less often, or slide over the results of fixed windows.',
    );
  }
  const shift = millisecondsIn(offset, 'The offset of a window', -Infinity);
  return { spec: { size: length, period, offset: ((shift % period) + period) % period } };
}

/** For each key, a window for each burst of elements. It ends once none has come for `gap`. */
export function sessionWindows(gap: Duration): Windows {
  return { spec: { size: millisecondsIn(gap, 'The gap of sessionWindows()'), offset: 0 } };
}

export function specOf(windows: Windows): WindowSpec {
  if ((windows as Partial<Windows> | undefined)?.spec) return windows.spec;
  throw invalidPipeline(
    'window() was given something that is no kind of window.',
    'Pass fixedWindows(…), slidingWindows(…) or sessionWindows(…).',
  );
}

/** The start of the first window that an element at `time` is in. */
export function firstStart(spec: WindowSpec, time: number): number {
  return spec.period === undefined ? time : lastStart(spec, time - spec.size) + spec.period;
}

/** The start of the last window that an element at `time` is in. */
export function lastStart({ period, offset }: WindowSpec, time: number): number {
  return period === undefined ? time : Math.floor((time - offset) / period) * period + offset;
}

export function describe({ size, period, offset }: WindowSpec): string {
  if (period === undefined) return `sessions with a gap of ${size / 1000} s`;
  const every = period < size ? ` every ${period / 1000} s` : '';
  return `windows of ${size / 1000} s${every}${offset > 0 ? `, offset by ${offset / 1000} s` : ''}`;
}
