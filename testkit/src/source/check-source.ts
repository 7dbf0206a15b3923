import type { Source } from '@headrace/core';
import { testContext } from '../context.ts';
import { demandSame, show } from '../laws/compare.ts';
import type { Law } from '../laws/laws.ts';
import { demand, Trial, type CheckOptions } from '../laws/trial.ts';
import { checkAbort, openDescriptors } from './abort-law.ts';
import type { AnySource } from './reading.ts';
import { SourceRig, type WholePart } from './source-rig.ts';
import { checkCheckpoints, checkInitialSplits, checkLiveSplits } from './split-laws.ts';
import { checkRejects, checkRepeatable, checkSchema, nameOf, readWhole } from './whole-laws.ts';

export interface SourceCheck<T> extends CheckOptions {
  /** Every element of the input, in source order. One or two dozen are enough. */
  readonly expected: readonly T[];
  /** False if the elements may come in any order. Default: true. */
  readonly ordered?: boolean;
  /** How many bad records the input holds. Default: 0. */
  readonly rejects?: number;
  /** True if this input cannot be split while it is read, though others can: a gzip file. */
  readonly unsplittable?: boolean;
  /** The most live splits to try. Where there are more, a seeded sample is taken. Default: 300. */
  readonly maxSplits?: number;
  /** What `prepare` gets as `ctx.cursor`. */
  readonly cursor?: unknown;
  /** Counts what readers hold open. Default: this process's files and sockets. */
  readonly countOpen?: () => number | Promise<number>;
}

/**
 * Checks that a source gives the same elements however it is split, checkpointed or restarted.
 * `makeSource` is called once for the coordinator and once for a worker.
 */
export async function checkSource<T, Part, R, Position, Plan>(
  makeSource: () => Source<T, Part, R, Position, Plan>,
  check: SourceCheck<NoInfer<T>>,
): Promise<void> {
  const trial = new Trial(check);
  await withSource(trial, makeSource, check, ['source.elements', 'every part'], (rig, wholes) =>
    checkSourceLaws(trial, rig, wholes, check),
  );
}

/** Starts a source, demands the expected elements of a whole read, and goes on with `body`. */
export async function withSource(
  trial: Trial,
  makeSource: () => AnySource,
  check: SourceCheck<unknown>,
  [law, what]: readonly [Law, string],
  body?: (rig: SourceRig, wholes: readonly WholePart[]) => Promise<void>,
): Promise<void> {
  const { expected, ordered = true, rejects = 0 } = check;
  const rig = new SourceRig(makeSource, testContext(check), ordered);
  const stop = (): Promise<void> => trial.case(law, 'teardown and release', () => rig.stop());
  try {
    const wholes = await trial.case(law, `${what}, read whole`, async () => {
      const advice = `${rig.coordinator.name} is unbounded: use checkUnboundedSource`;
      demand(!rig.coordinator.unbounded, advice, 'unbounded.declared');
      await rig.start(check.cursor);
      const parts = await readWhole(rig, 1);
      const elements = parts.flatMap(({ reading }) => reading.elements);
      demandSame(elements, expected.map(show), { ordered });
      const reasons = parts.flatMap(({ reading }) => reading.rejects.map(({ reason }) => reason));
      const found = `${reasons.length} rejects where ${rejects} were expected: ${show(reasons)}`;
      demand(reasons.length === rejects, found, 'source.reject');
      return parts;
    });
    await body?.(rig, wholes);
  } catch (error) {
    // The broken law matters more than what it does to the teardown.
    await stop().catch(() => undefined);
    throw error;
  }
  await stop();
}

export async function checkSourceLaws(
  trial: Trial,
  rig: SourceRig,
  wholes: readonly WholePart[],
  check: SourceCheck<unknown>,
): Promise<void> {
  const bySize = wholes.toSorted((a, b) => a.reading.elements.length - b.reading.elements.length);
  const largest = bySize.at(-1);
  const some = largest ? [...trial.sample(bySize.slice(0, -1), 7), largest] : [];
  for (const whole of bySize) {
    await trial.case('source.schema', nameOf(whole), () => checkSchema(rig, whole));
    await trial.case('source.reject', nameOf(whole), () => checkRejects(rig, whole));
  }
  await checkRepeatable(trial, rig, wholes);
  for (const whole of some) await checkInitialSplits(trial, rig, whole);
  const achieved = await checkLiveSplits(trial, rig, some, check.maxSplits ?? 300);
  for (const whole of some) await checkCheckpoints(trial, rig, whole);
  await trial.case('vacuous', `${check.expected.length} elements in ${wholes.length} parts`, () => {
    demand(
      achieved || check.unsplittable === true || rig.coordinator.unsplittable === true,
      'no running reader gave up an element. Give it a part of several positions, keep to ' +
        'ctx.batchSize and claim no further than you yield, or declare `unsplittable: true`',
    );
  });
  if (!largest) return;
  await trial.case('source.abort', `${nameOf(largest)}, aborted after one batch`, async () => {
    await checkAbort(rig, largest, check.countOpen ?? openDescriptors);
    rig.demandSame([await rig.readFirst({ ...largest, batchSize: 1000 })], [largest.reading]);
  });
}
