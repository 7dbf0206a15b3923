import { show } from '../laws/compare.ts';
import { demand, type Trial } from '../laws/trial.ts';
import type { Reading } from './reading.ts';
import type { SourceRig, WholePart } from './source-rig.ts';
import { splitPoints } from './split-points.ts';
import { nameOf } from './whole-laws.ts';

const MAX_PIECES = 10_000;
const MAX_CHECKPOINTS = 50;

export async function checkInitialSplits(
  trial: Trial,
  rig: SourceRig,
  whole: WholePart,
): Promise<void> {
  const { part, restriction, reading } = whole;
  const source = rig.coordinator;
  const sizeOf = (piece: unknown): number => {
    const size = source.size(part, piece);
    const found = `the size of ${show(piece)} is ${size}`;
    demand(Number.isFinite(size) && size >= 0, found, 'source.size');
    return size;
  };
  const size = await trial.case('source.size', nameOf(whole), () => {
    demand(sizeOf(restriction) > 0 || reading.elements.length === 0, 'its size is 0');
    return sizeOf(restriction);
  });
  if (!source.split) return;
  const targets = [0.5, 2, 3, 7, 8 + trial.below(24)].map((n) => Math.ceil(size / n) || 1);
  for (const target of new Set(targets)) {
    const example = `${nameOf(whole)}, split with targetSize ${target}`;
    await trial.case('source.initial-split', example, async () => {
      const pieces = [];
      for (const piece of source.split!(part, restriction, target)) {
        demand(pieces.push(piece) <= MAX_PIECES, `more than ${MAX_PIECES} pieces`);
      }
      rig.demandSame(await rig.readPieces(part, pieces), [reading]);
      const sum = pieces.reduce<number>((total, piece) => total + sizeOf(piece), 0);
      const found = `${pieces.length} pieces have size ${sum} together; the whole has ${size}`;
      demand(sum >= size / 2 && sum <= 1.5 * size + pieces.length, found, 'source.size');
    });
  }
}

/** Splits running readers, smallest case first. True if a split ever handed elements over. */
export async function checkLiveSplits(
  trial: Trial,
  rig: SourceRig,
  wholes: readonly WholePart[],
  maxSplits: number,
): Promise<boolean> {
  const cases = [];
  for (const whole of wholes) {
    const points = await trial.case('source.live-split', `the tracker of ${nameOf(whole)}`, () =>
      splitPoints(trial, rig.worker, whole, maxSplits),
    );
    cases.push(...points.map((split) => ({ whole, split })));
  }
  let achieved = false;
  for (const { whole, split } of trial.sample(cases, maxSplits)) {
    const example = `${nameOf(whole)}, trySplit(${split.fraction}) after ${split.after} batches`;
    const live = await trial.case('source.live-split', example, () =>
      rig.readFirst({ ...whole, batchSize: 1, split }),
    );
    const halves = live.split;
    const outcome = `${example}, giving ${show(halves)}`;
    await trial.case('source.live-split', outcome, async () => {
      const rest = halves ? await rig.readPieces(whole.part, [halves.residual], live) : [];
      rig.demandSame([live, ...rest], [whole.reading]);
      achieved ||= split.after > 0 && rest.some(({ elements }) => elements.length > 0);
    });
    if (!halves) continue;
    await trial.case('source.primary', outcome, async () => {
      rig.demandSame(
        [live],
        await rig.readPieces(whole.part, [...live.beforeSplit, halves.primary]),
      );
    });
  }
  return achieved;
}

export async function checkCheckpoints(
  trial: Trial,
  rig: SourceRig,
  whole: WholePart,
): Promise<void> {
  const batchSize = Math.ceil(whole.reading.elements.length / MAX_CHECKPOINTS) || 1;
  const example = `${nameOf(whole)}, with a checkpoint after each batch of ${batchSize}`;
  await trial.case('source.checkpoint', example, async () => {
    const readings: Reading[] = [];
    let { restriction } = whole;
    for (;;) {
      const split = readings.length < MAX_CHECKPOINTS ? { after: 1, fraction: 0 } : undefined;
      const provenStart = readings.at(-1)?.end;
      const request = { part: whole.part, restriction, batchSize, split, provenStart };
      const reading = await rig.readFirst(request);
      readings.push(reading);
      if (!reading.split) break;
      restriction = reading.split.residual;
    }
    rig.demandSame(readings, [whole.reading]);
  });
}
