import { inheritOrigin } from '@headrace/core/internal';
import type { Stamped } from '../time/stamped.ts';
import { firstStart, lastStart, type WindowSpec } from './windows.ts';

/** Sliding windows multiply a batch, so it is passed on in pieces. */
const MAX_OUTPUT = 8192;

/**
 * True if an element has missed a window that closed at `watermark`. A session that has closed may
 * reach up to there, so any element from before it might have belonged to one.
 */
export function isLate(spec: WindowSpec, time: number, watermark: number): boolean {
  return firstStart(spec, time) < firstStart(spec, watermark);
}

/** Each element once for each of its windows that is open at `watermark`, stamped with that. */
export function* inWindows(
  spec: WindowSpec,
  timed: readonly Stamped[],
  watermark: number,
): Iterable<readonly Stamped[]> {
  const { size, period = Infinity } = spec;
  const firstOpen = firstStart(spec, watermark);
  let stamped: Stamped[] = [];
  let parents: number[] = [];
  for (const [i, [time, , element]] of timed.entries()) {
    const last = lastStart(spec, time);
    for (let start = Math.max(firstStart(spec, time), firstOpen); start <= last; start += period) {
      stamped.push([start, start + size, element]);
      parents.push(i);
    }
    if (stamped.length < MAX_OUTPUT) continue;
    yield inheritOrigin(stamped, timed, parents);
    [stamped, parents] = [[], []];
  }
  yield inheritOrigin(stamped, timed, parents);
}
