import type { EpochEvent, ProgressEvent, RunEvent } from '@headrace/engine';
import { Counter, Gauge, Registry } from 'prom-client';

const BY_STAGE = {
  rows: ['rows_read', 'Rows that a stage has read.'],
  bytes: ['bytes_read', 'Bytes that a stage has read, as its source estimates them.'],
  rejected: ['rows_rejected', 'Records that the steps of a stage have set aside.'],
  splits: ['splits', 'Running bundles that were cut for an idle worker.'],
  retries: ['retries', 'Bundles that were tried again after a transient error.'],
} as const;

const BY_EPOCH = {
  epochs: ['epochs', 'Epochs that have committed something.'],
  rowsWritten: ['rows_written', 'Rows that epochs have committed.'],
} as const;

/** One go through a stage. */
interface Go {
  latest: ProgressEvent;
  /** The most that each figure has been. Figures fall when an attempt is thrown away. */
  readonly peaks: Map<string, number>;
}

/** A run's events as Prometheus metrics. A counter only ever adds what a figure gains on its peak. */
export class RunMetrics {
  readonly registry = new Registry();
  readonly #byStage = entriesOf(BY_STAGE).map(
    ([figure, [name, help]]) => [figure, this.#counter(name, help, ['stage'])] as const,
  );
  readonly #byEpoch = entriesOf(BY_EPOCH).map(
    ([figure, [name, help]]) => [figure, this.#counter(name, help, [])] as const,
  );
  readonly #own = this.#counter('pipeline_counter', "The pipeline's own counters.", ['name']);
  readonly #goes = new Map<string, Go>();
  readonly #epochPeaks = new Map<string, number>();
  #epoch: (EpochEvent & { readonly at: number }) | undefined;
  /** Stages run one after the other, so the latest event is of the only one that may be going. */
  #current: ProgressEvent | undefined;
  #unbounded = false;

  constructor() {
    const stages = (): ProgressEvent[] => Array.from(this.#goes.values(), (go) => go.latest);
    const secondsSince = (ms = NaN): number => Math.max(0, Date.now() - ms) / 1000;
    this.#gauge('stage_done_ratio', 'The share of its input that a stage has behind it.', () =>
      stages().map(({ stage, share }) => [share, stage]),
    );
    this.#gauge('workers_busy', 'Workers that are running a bundle.', () => [
      [this.#current?.workers ?? 0],
    ]);
    this.#gauge('backlog_bytes', 'About how much input is waiting to be read.', () => [
      [this.#unbounded || this.#epoch ? this.#epoch?.backlog : bytesLeft(this.#current)],
    ]);
    this.#gauge('watermark_lag_seconds', 'How far the watermark is behind the clock.', () => [
      [secondsSince(this.#epoch?.watermark)],
    ]);
    this.#gauge('epoch_age_seconds', 'The time since an epoch ended, an empty one too.', () => [
      [secondsSince(this.#epoch?.at)],
    ]);
  }

  add(event: RunEvent): void {
    if (event.type === 'start') this.#unbounded = event.unbounded;
    if (event.type === 'progress') this.#addProgress(event);
    if (event.type !== 'epoch') return;
    // On Temporal, the end of a stage may fall between two looks at it.
    if (event.epochs !== this.#epoch?.epochs) this.#goes.clear();
    this.#current = undefined;
    this.#epoch = { ...event, at: Date.now() };
    for (const [figure, counter] of this.#byEpoch)
      counter.inc(gain(this.#epochPeaks, figure, event[figure]));
  }

  #addProgress(event: ProgressEvent): void {
    const { stage, counters = {} } = event;
    const known = this.#goes.get(stage);
    const isNew = !known || (known.latest.share === 1 && beginsAnew(event, known.latest));
    const peaks = isNew ? new Map<string, number>() : known.peaks;
    this.#goes.set(stage, { latest: event, peaks });
    this.#current = event;
    for (const [figure, counter] of this.#byStage)
      counter.inc({ stage }, gain(peaks, figure, event[figure]));
    for (const [name, value] of Object.entries(counters))
      this.#own.inc({ name }, gain(peaks, `own ${name}`, value));
  }

  #counter(name: string, help: string, labelNames: string[]): Counter {
    const registers = [this.registry];
    return new Counter({ name: `headrace_${name}_total`, help, labelNames, registers });
  }

  /** A gauge that is read at each scrape. A value that is not known is left out, and not given as 0. */
  #gauge(name: string, help: string, read: () => [number | undefined, stage?: string][]): void {
    new Gauge({
      name: `headrace_${name}`,
      help,
      labelNames: ['stage'],
      registers: [this.registry],
      collect() {
        this.reset();
        for (const [value = NaN, stage] of read())
          if (Number.isFinite(value)) this.set(stage === undefined ? {} : { stage }, value);
      },
    });
  }
}

function gain(peaks: Map<string, number>, key: string, value: number): number {
  const peak = peaks.get(key) ?? 0;
  if (!(value > peak && value < Infinity)) return 0;
  peaks.set(key, value);
  return value - peak;
}

/** On Temporal, a share of 1 may fall again as more input is listed, but the rows do not. */
function beginsAnew({ rows, share }: ProgressEvent, before: ProgressEvent): boolean {
  return rows < before.rows || (rows === 0 && share !== 1);
}

/** What a stage has yet to read. Not a number until its share is known. */
function bytesLeft(stage: ProgressEvent | undefined): number {
  const { bytes = 0, share = NaN } = stage ?? {};
  return share === 1 ? 0 : Math.round((bytes * (1 - share)) / share);
}

function entriesOf<T extends object>(object: T): [keyof T & string, T[keyof T]][] {
  return Object.entries(object) as [keyof T & string, T[keyof T]][];
}
