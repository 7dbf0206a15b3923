// The phrases in which progress is told, alike on a terminal and in a log.
import type { EpochEvent } from '@headrace/engine';
import {
  bytes,
  count,
  duration,
  elapsed,
  grouped,
  roughly,
  timeOf,
  type Unit,
} from '../output/units.ts';
import type { Reading } from './meter.ts';

/** How far a stage is: `42%, 12 s left`, `listing` or `done in 3.1 s`. */
export function standingOf({ share, seconds, secondsLeft }: Reading): string {
  if (share === undefined) return 'listing';
  if (share === 1) return `done in ${elapsed(seconds)}`;
  const left = secondsLeft === undefined ? '' : `, ${duration(secondsLeft)} left`;
  return `${Math.floor(share * 100)}%${left}`;
}

export function stageFacts(reading: Reading, [one, many = `${one}s`]: Unit): string[] {
  const { share, rows, rowsPerSecond, bytesPerSecond, workers, splits, retries, rejected } =
    reading;
  const going = share !== 1;
  return [
    count(rows, one, many),
    going && rowsPerSecond !== undefined && `${roughly(rowsPerSecond)} ${many}/s`,
    going && bytesPerSecond !== undefined && `${bytes(bytesPerSecond)}/s`,
    going ? count(workers, 'worker') : bytes(reading.bytes),
    splits > 0 && count(splits, 'split'),
    retries > 0 && count(retries, 'retry', 'retries'),
    rejected > 0 && `${grouped(rejected)} rejected`,
  ].filter((fact) => fact !== false);
}

export function epochFacts(epoch: EpochEvent, unit: Unit): string[] {
  const { epochs, rowsRead, rowsWritten, rejected, backlog, watermark } = epoch;
  const time = timeOf(watermark);
  return [
    `${count(rowsRead, ...unit)} read`,
    `${grouped(rowsWritten)} written`,
    rejected > 0 && `${grouped(rejected)} rejected`,
    count(epochs, 'epoch'),
    backlog > 0 && `backlog ${bytes(backlog)}`,
    time !== undefined && `watermark ${time}`,
  ].filter((fact) => fact !== false);
}

/** False for an empty epoch, which is no news even if a watermark has moved with the clock. */
export function isNews(epoch: EpochEvent, before: EpochEvent | undefined): boolean {
  return epoch.epochs !== (before?.epochs ?? 0);
}
