import {
  HeadraceError,
  OffsetTracker,
  splitRange,
  type Batch,
  type Field,
  type OffsetRange,
  type ReadContext,
  type RestrictionTracker,
  type Source,
} from '@headrace/core';
import type { ScratchReadContext } from '../exchange/scratch.ts';
import { compareBytes } from '../storage/bytes.ts';
import { BatchBuilder } from '../storage/elements.ts';
import { keeping, reducing, type Collector, type Gathering } from './collectors.ts';
import { SpillFile } from './group.ts';
import { Merge } from './merge.ts';
import type { Run } from './run-cursor.ts';
import type { Shuffle } from './shuffle.ts';
import type { Shuffled, ShufflePlan } from './sink.ts';
import { sliceBoundaries } from './slices.ts';

export interface MergePlan {
  /** Those of earlier epochs, and then in the order of the inputs and of the source. */
  readonly runs: readonly Run[];
  /** The least key of each slice but the first. */
  readonly boundaries: readonly string[];
  readonly fields: readonly Field[];
}

/** The one part: all keys. A position is the index of a slice. */
interface KeySpace {
  readonly slices: number;
  readonly bytes: number;
}

type Tracker = RestrictionTracker<OffsetRange, number>;

/** A batch ends after this much input, even if it is empty: memory is bounded, and progress shows. */
const BATCH_BYTES = 1024 * 1024;

export function shuffleSource(shuffle: Shuffle, name: string): Source<unknown> {
  const { inputs, reducer, keep = Infinity } = shuffle;
  return mergingSource(
    (ctx) => planMerge(shuffle, name, ctx),
    (_, { batch, spill, fields }) =>
      reducer ? reducing(reducer(fields), inputs.length, spill) : keeping(keep, batch),
    { hasOneGroup: reducer !== undefined && inputs[0]!.key.length === 0 },
  );
}

/** Checks what a shuffle's writes staged, and cuts that and the `carried` runs into slices. */
export async function planMerge(
  shuffle: Shuffle,
  name: string,
  ctx: ScratchReadContext,
  carried: readonly Run[] = [],
): Promise<MergePlan> {
  const staged = ctx.staged as readonly (readonly Shuffled[])[];
  const mayDrop = shuffle.keep !== undefined || shuffle.stamps === 'ride';
  for (const column of staged.flatMap(neverSeen)) {
    const message = `No row that reaches step "${name}" has a column "${column}".`;
    // All its values would be null, and so equal: rows would be dropped for a slip of the pen.
    // After a step's first epoch, it is more likely that a few rows lack the column.
    if (mayDrop && ctx.epoch?.cursor === undefined) {
      const hint = 'Check the name. If every row may lack it, give a function in its place.';
      throw new HeadraceError('NO_SUCH_COLUMN', message, { hint });
    }
    ctx.notice(message);
  }
  const mismatch = keyMismatch(staged);
  if (mismatch) ctx.notice(`Step "${name}" compares keys that are never equal: ${mismatch}.`);
  const fresh = staged.flatMap((outputs, input) =>
    outputs.flatMap((output) => output.runs.map((run) => ({ ...run, input }))),
  );
  const runs = [...carried, ...fresh];
  // In an epoch that brought it nothing, a write has no plan.
  const fields = (ctx.plans[0] as ShufflePlan | undefined)?.fields ?? [];
  return { runs, boundaries: await sliceBoundaries(runs, ctx), fields };
}

/**
 * Reads runs back as one sequence, which can be split between any two slices. With `hasOneGroup`,
 * that group is closed even if it has no records.
 */
export function mergingSource<Plan extends MergePlan>(
  prepare: (ctx: ScratchReadContext) => Promise<Plan>,
  collectorFor: (plan: Plan, gathering: Gathering) => Collector,
  { hasOneGroup = false } = {},
): Source<unknown, KeySpace, OffsetRange, number, Plan> {
  // Later steps may hold on to a group until the bundle ends, which is after `read` returns.
  let spill: SpillFile | undefined;
  return {
    name: 'shuffle',
    prepare,
    discover: ({ plan: { runs, boundaries } }) => [
      { slices: boundaries.length + 1, bytes: runs.reduce((sum, run) => sum + run.bytes, 0) },
    ],
    restriction: ({ slices }) => ({ from: 0, to: slices }),
    size: ({ slices, bytes }, { from, to }) => Math.round((bytes * (to - from)) / slices),
    split: ({ slices, bytes }, range, size) => splitRange(range, (slices * size) / bytes),
    tracker: (range) => new OffsetTracker(range),
    async *read(_, tracker, ctx) {
      const { runs, fields } = ctx.plan;
      if (!tracker.tryClaim(tracker.restriction.from)) return;
      spill?.close();
      spill = new SpillFile();
      const batch = new BatchBuilder();
      const collector = collectorFor(ctx.plan, { batch, spill, fields });
      if (hasOneGroup && runs.length === 0) yield [...collector.close()!];
      else yield* readSlices(tracker, collector, batch, ctx);
    },
    teardown: async () => spill?.close(),
  };
}

/** Feeds `collector` the groups of the slices that it can claim. The first is claimed already. */
async function* readSlices(
  tracker: Tracker,
  collector: Collector,
  batch: BatchBuilder,
  ctx: ReadContext<MergePlan>,
): AsyncIterable<Batch<unknown>> {
  const { runs, boundaries } = ctx.plan;
  const { from, to } = tracker.restriction;
  const merge = await Merge.open(runs, { from: boundaries[from - 1], to: boundaries[to - 1] }, ctx);
  const ends = boundaries.map((key) => Buffer.from(key, 'latin1'));
  let slice = from;
  let taken = 0;
  for (let record = merge.top; record;) {
    let next = slice;
    while (next < ends.length && !record.isBefore(ends[next]!)) next++;
    if (next > slice && !tracker.tryClaim((slice = next))) break;
    const { bytes, keyStart, groupEnd } = record;
    do {
      collector.add(record);
      taken += record.end - record.keyStart;
      if (taken >= BATCH_BYTES || batch.length >= ctx.batchSize) {
        taken = 0;
        yield batch.take();
      }
      const reading = merge.advance();
      if (reading) await reading;
      record = merge.top;
    } while (
      record &&
      compareBytes(bytes, keyStart, groupEnd, record.bytes, record.keyStart, record.groupEnd) === 0
    );
    const output = collector.close();
    if (!output) continue;
    for (const element of output) {
      batch.add(element);
      if (batch.length >= ctx.batchSize) yield batch.take();
    }
  }
  if (!merge.top) tracker.tryClaim(Infinity);
  if (batch.length > 0) yield batch.take();
}

/** The named columns that no row of an input had, if it had any rows. */
function neverSeen(outputs: readonly Shuffled[]): string[] {
  const [first, ...others] = outputs.filter(({ runs }) => runs.length > 0);
  return first?.unseen.filter((name) => others.every(({ unseen }) => unseen.includes(name))) ?? [];
}

/** Says so if the inputs' keys are of different kinds, as when one CSV was read without a schema. */
function keyMismatch(staged: readonly (readonly Shuffled[])[]): string | undefined {
  const [first = [], ...others] = staged
    .map((outputs) => outputs.flatMap((output) => output.keyKind ?? []))
    .filter((kinds) => kinds.length > 0)
    .map((kinds) => [...new Set(kinds)]);
  const apart = others.find((kinds) => !kinds.some((kind) => first.includes(kind)));
  return apart && `${first[0]!} on one side, ${apart[0]!} on another`;
}
