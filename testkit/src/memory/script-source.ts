import { HeadraceError, type OffsetRange, type Schema, type Source } from '@headrace/core';
import type { ClockedOutlook } from '@headrace/core/internal';
import { fromMemory } from './memory-source.ts';

/** What happens in one epoch: the clock moves, the elements arrive, and then the watermark moves. */
export interface ScriptStep<T> {
  /** Seconds by which the run's clock goes forward. */
  readonly advanceClock?: number;
  readonly add?: readonly T[];
  /** The new watermark, as a date or in milliseconds since 1970. */
  readonly watermark?: Date | number;
}

export interface ScriptOptions {
  /** The columns, if the elements are rows. */
  readonly schema?: Schema;
  /** What the clock shows before the first step. Default: 0, the start of 1970. */
  readonly start?: Date | number;
}

/** Where the script stands in one epoch. */
interface Moment {
  /** Among the elements of all steps. */
  readonly added: OffsetRange;
  readonly now: number;
  readonly watermark: number;
}

const STEP_KEYS = ['advanceClock', 'add', 'watermark'];

/**
 * An unbounded source that plays `steps`, one in each epoch, and ends in the epoch after the last.
 * Its clock is the run's, and no real time passes. If no step sets a watermark, it has none.
 */
export function fromScript<T>(
  steps: readonly ScriptStep<T>[],
  { schema, start = 0 }: ScriptOptions = {},
): Source<T, OffsetRange, OffsetRange, number, number> {
  const moments = momentsOf(steps, Number(start));
  const elements = steps.flatMap(({ add = [] }) => add);
  const hasWatermark = steps.some(({ watermark }) => watermark !== undefined);
  return {
    ...(fromMemory(elements, { schema }) as Source<T, OffsetRange, OffsetRange, number, number>),
    name: 'script',
    // They keep the positions of two scripts in one pipeline apart.
    settings: { moments, schema },
    unbounded: true,
    watermark: hasWatermark ? { by: 'manual' } : undefined,
    prepare: async ({ cursor = 0 }) => cursor as number,
    discover: ({ plan }) => (steps[plan]?.add?.length ? [moments[plan]!.added] : []),
    cursor: (step) => Math.min(step + 1, steps.length),
    outlook(step): ClockedOutlook {
      const { now, watermark } = moments[step]!;
      // A backlog is what makes the next epoch start at once.
      return { now, watermark, backlog: steps.length - step, ended: step === steps.length };
    },
  };
}

/** One for each step, and one for the end. */
function momentsOf(steps: readonly ScriptStep<unknown>[], start: number): Moment[] {
  if (!Number.isFinite(start)) throw refusal('Its start is not a time.');
  let last: Moment = { added: { from: 0, to: 0 }, now: start, watermark: -Infinity };
  return [...steps, {}].map((step, index) => {
    const problem = problemWith(step, last);
    if (problem) throw refusal(`Its step at index ${index} ${problem}.`);
    const { advanceClock = 0, add = [], watermark = last.watermark } = step;
    const added = { from: last.added.to, to: last.added.to + add.length };
    return (last = { added, now: last.now + advanceClock * 1000, watermark: Number(watermark) });
  });
}

function problemWith(step: ScriptStep<unknown>, last: Moment): string | undefined {
  const { advanceClock = 0, add = [], watermark = last.watermark } = step;
  const stray = Object.keys(step).find((key) => !STEP_KEYS.includes(key));
  if (stray !== undefined) return `has "${stray}", which is none of ${STEP_KEYS.join(', ')}`;
  if (!Array.isArray(add)) return 'must give `add` an array';
  if (!Number.isFinite(advanceClock) || advanceClock < 0)
    return `must advance the clock by 0 seconds or more, not ${advanceClock}`;
  if (Number.isNaN(Number(watermark))) return 'has a watermark that is not a time';
  if (Number(watermark) < last.watermark) return 'takes the watermark backwards';
  return undefined;
}

function refusal(problem: string): HeadraceError {
  return new HeadraceError('INVALID_OPTION', `The script cannot be played. ${problem}`);
}
