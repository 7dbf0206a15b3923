import { setTimeout as sleep } from 'node:timers/promises';
import {
  isColumnBatch,
  messageOf,
  rowsOf,
  type BadRecord,
  type Batch,
  type ReadContext,
  type RestrictionTracker,
  type Source,
  type SourceContext,
  type Split,
} from '@headrace/core';
import { demandSame, show, transported } from '../laws/compare.ts';
import { demand, failureOf, Violation } from '../laws/trial.ts';

export type AnySource = Source<unknown>;
export type AnyTracker = RestrictionTracker<unknown, unknown>;

export interface ReadRequest {
  readonly part: unknown;
  readonly restriction: unknown;
  readonly batchSize: number;
  readonly provenStart?: number;
  /** Splits the tracker once this many batches have been yielded. */
  readonly split?: { readonly after: number; readonly fraction: number };
  /** True if what a reader leaves with `resumeLater` is for a later epoch, and not read at once. */
  readonly defers?: boolean;
  /** Takes the place of the usual context members. */
  readonly overrides?: Partial<ReadContext<unknown>>;
  readonly onBatch?: (reading: Reading) => void;
}

/** All that one attempt at one restriction did. */
export class Reading {
  readonly batches: Batch<unknown>[] = [];
  /** The elements as they were when yielded. */
  readonly elements: string[] = [];
  readonly rejects: BadRecord[] = [];
  readonly findings: unknown[] = [];
  /** The positions that were granted. */
  readonly claims: unknown[] = [];
  /** For each number of batches yielded, from 0, how many claims had been granted. */
  readonly claimsAt: number[] = [0];
  split: Split<unknown> | null = null;
  /** What was read before the call of the reader that `split` cut, if that was a resumed one. */
  readonly beforeSplit: unknown[] = [];
  /** The seconds that the reader last gave to `resumeLater`, and the checkpoint that followed. */
  delay: number | undefined;
  rest: Split<unknown> | null = null;
  /** What the tracker said was left, just before it was last cut. */
  remaining = 0;
  guess: number | undefined;
  end: number | undefined;
  /** What the reader threw. It counts only once the reader's start is proven. */
  error: unknown;
}

/** A reader that asks to be resumed and has claimed nothing is given this many more tries. */
const MAX_STALLS = 500;
const STALL_MS = 10;

/** Reads a restriction as a worker would, and holds the reader to the laws of a single read. */
export async function read(
  source: AnySource,
  base: SourceContext<unknown>,
  request: ReadRequest,
): Promise<Reading> {
  const reading = new Reading();
  for (let next = request, stalls = 0; ;) {
    const claimed = reading.claims.length;
    await readOnce(source, base, next, reading);
    const { rest, end } = reading;
    if (!rest || request.defers) break;
    stalls = reading.claims.length > claimed ? 0 : stalls + 1;
    const found = `it was resumed ${stalls} times at ${show(rest.residual)}, and claimed nothing`;
    demand(stalls <= MAX_STALLS, found, 'source.done');
    if (stalls > 1) await sleep(STALL_MS);
    const isSplit = reading.batches.length >= (request.split?.after ?? 0);
    if (!isSplit) reading.beforeSplit.push(rest.primary);
    const split = isSplit ? undefined : request.split;
    next = { ...request, restriction: rest.residual, provenStart: end, split };
  }
  const kept = reading.batches.flatMap((batch) => rowsOf(batch).map(show));
  demandSame(kept, reading.elements, { law: 'source.batch' });
  return reading;
}

/** One call of the reader. */
async function readOnce(
  source: AnySource,
  base: SourceContext<unknown>,
  request: ReadRequest,
  reading: Reading,
): Promise<void> {
  const part = transported(request.part, 'a part');
  const tracker = source.tracker(transported(request.restriction, 'a restriction'), part);
  recordClaims(tracker, reading.claims);
  Object.assign(reading, { delay: undefined, rest: null, end: undefined });
  const cut = async (fraction: number): Promise<Split<unknown> | null> => {
    reading.remaining = tracker.progress().remaining;
    await tracker.prepareSplit?.(fraction);
    return transported(tracker.trySplit(fraction), 'a split');
  };
  const splitIfDue = async (): Promise<void> => {
    if (request.split?.after === reading.batches.length)
      reading.split = await cut(request.split.fraction);
  };
  await splitIfDue();
  reading.error = await failureOf(async () => {
    for await (const batch of source.read(part, tracker, contextFor(reading, base, request))) {
      if (reading.findings.length > 0) continue;
      accept(batch, reading, request.batchSize);
      await splitIfDue();
      request.onBatch?.(reading);
    }
  });
  if (reading.error !== undefined || request.overrides?.signal?.aborted) return;
  if (reading.delay !== undefined) reading.rest = await cut(0);
  const unfinished = await failureOf(() => tracker.checkDone());
  if (unfinished) reading.error = new Violation(messageOf(unfinished), 'source.done');
}

function recordClaims(tracker: AnyTracker, claims: unknown[]): void {
  const tryClaim = tracker.tryClaim.bind(tracker);
  tracker.tryClaim = (position) => {
    const granted = tryClaim(position);
    if (granted) claims.push(position);
    return granted;
  };
}

function contextFor(
  reading: Reading,
  base: SourceContext<unknown>,
  { batchSize, provenStart, overrides }: ReadRequest,
): ReadContext<unknown> {
  return {
    ...base,
    batchSize,
    reject: (record) => void reading.rejects.push(record),
    resumeLater(seconds = 0) {
      demand(Number.isFinite(seconds) && seconds >= 0, `it asked to be resumed in ${seconds} s`);
      reading.delay = seconds;
    },
    // Only an unbounded run has a use for it.
    reportWatermark: () => undefined,
    revise: (finding) => void reading.findings.push(transported(finding, 'a finding')),
    seam: {
      provenStart,
      guessStart(position) {
        const early = reading.elements.length + reading.rejects.length === 0;
        demand(early, `it guessed ${position} after its first output`, 'source.seam');
        demand(provenStart === undefined, 'it guessed in spite of provenStart', 'source.seam');
        reading.guess = position;
      },
      end(position) {
        reading.end = position;
      },
    },
    ...overrides,
  };
}

function accept(batch: Batch<unknown>, reading: Reading, batchSize: number): void {
  const { length } = batch;
  const claims = reading.claims.length;
  demand(length === 0 || claims > 0, `${length} elements came before any claim`, 'source.claim');
  // One position may hold many elements: a page, say. With a claim for each, it could have stopped.
  const couldStop = claims - reading.claimsAt.at(-1)! >= length;
  const found = `a batch of ${length} when batchSize was ${batchSize}`;
  demand(length <= batchSize || !couldStop, found, 'source.batch');
  if (isColumnBatch(batch)) {
    const lengths = batch.columns.map((c) => (c.kind === 'text' ? c.starts : c.values).length);
    const even = show(lengths) === show(batch.schema.fields.map(() => length));
    demand(even, `columns of ${show(lengths)} cells in a batch of ${length}`, 'source.batch');
  }
  reading.batches.push(batch);
  reading.claimsAt.push(claims);
  for (const element of rowsOf(batch)) reading.elements.push(show(element));
}
