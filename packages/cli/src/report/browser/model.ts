import type { Trace, TracedAttempt, TracedCut } from '@headrace/engine/internal';
import { count, bytes } from '../../output/units.ts';
import { timeLabel } from './ticks.ts';

/** Rows, held as an array for each field. */
export type Columns<T> = { [Key in keyof T]?: readonly T[Key][] };

export interface TimelineData extends Pick<Trace, 'ms' | 'workers' | 'stages' | 'turns'> {
  /** Where the attempts that the trace has kept begin. */
  readonly from: number;
  readonly attempts: Columns<TracedAttempt>;
  readonly cuts: Columns<TracedCut>;
}

/** A split or a failure: where it happened, and the attempt that took up the work. */
export interface Incident {
  readonly kind: 'split' | 'retry';
  readonly at: number;
  readonly worker: number;
  readonly next: TracedAttempt | undefined;
  readonly subject: TracedAttempt | TracedCut;
}

const OUTCOMES = {
  accepted: '',
  retried: 'Failed, to be tried again.',
  failed: 'Failed.',
  unused: 'Not used: its start was a guess that was wrong, or never proven.',
  unfinished: 'Not finished.',
};

/** The timeline's data, indexed for painting and pointing. */
export class Model {
  readonly data: TimelineData;
  /** For each worker, its attempts in order. */
  readonly lanes: readonly TracedAttempt[][];
  /** In order of time. */
  readonly incidents: readonly Incident[];
  readonly #origins: Map<number, TracedCut>;

  constructor(data: TimelineData) {
    const attempts = rowsOf(data.attempts).sort((a, b) => a.start - b.start);
    const cuts = rowsOf(data.cuts);
    const lanes = Array.from({ length: data.workers }, (): TracedAttempt[] => []);
    const firsts = new Map<number, TracedAttempt>();
    const incidents: Incident[] = [];
    for (const attempt of attempts) lanes[attempt.worker]!.push(attempt);
    // Backwards, so that the attempt last seen at a bundle is the next one.
    for (const attempt of attempts.toReversed()) {
      const { worker, bundle, start, ms, outcome } = attempt;
      const next = firsts.get(bundle);
      if (outcome === 'retried' || outcome === 'failed')
        incidents.push({ kind: 'retry', at: start + ms, worker, next, subject: attempt });
      firsts.set(bundle, attempt);
    }
    for (const cut of cuts) {
      const { at, worker, residual, checkpoint } = cut;
      if (!checkpoint)
        incidents.push({ kind: 'split', at, worker, next: firsts.get(residual), subject: cut });
    }
    this.data = data;
    this.lanes = lanes;
    this.incidents = incidents.sort((a, b) => a.at - b.at);
    this.#origins = new Map(cuts.map((cut) => [cut.residual, cut]));
  }

  /** What is at a time in a lane, give or take `slack`. Incidents come before what they lie on. */
  at(worker: number, time: number, slack: number): Incident | TracedAttempt | undefined {
    const lane = this.lanes[worker] ?? [];
    const covering = (margin: number): TracedAttempt | undefined =>
      lane.find(({ start, ms }) => start - margin <= time && time <= start + ms + margin);
    return (
      this.incidents.find((each) => each.worker === worker && Math.abs(each.at - time) <= slack) ??
      covering(0) ??
      covering(slack)
    );
  }

  describe(thing: Incident | TracedAttempt): string {
    if (!('kind' in thing)) return this.#describeAttempt(thing);
    const { subject, next } = thing;
    const taken = next ? ` Worker ${next.worker + 1} took it up at ${timeLabel(next.start)}.` : '';
    if ('outcome' in subject) return this.#describeAttempt(subject) + taken;
    const { bundle, worker, at, residual } = subject;
    return `Bundle ${bundle} on worker ${worker + 1} was split at ${timeLabel(at)}. Its rest is bundle ${residual}.${taken}`;
  }

  #describeAttempt(attempt: TracedAttempt): string {
    const { bundle, stage, worker, start, ms, rows, outcome, problem } = attempt;
    const origin = this.#origins.get(bundle);
    return [
      `Bundle ${bundle} of ${this.data.stages[stage]!}, on worker ${worker + 1} from ${timeLabel(start)}:`,
      `${count(rows, 'row')} (${bytes(attempt.bytes)}) in ${timeLabel(ms)}.`,
      origin &&
        `The rest of bundle ${origin.bundle}, after a ${origin.checkpoint ? 'checkpoint' : 'split'}.`,
      OUTCOMES[outcome],
      problem,
    ]
      .filter(Boolean)
      .join(' ');
  }
}

function rowsOf<T>(columns: Columns<T>): T[] {
  const entries = Object.entries<readonly unknown[]>(columns as Record<string, unknown[]>);
  return (entries[0]?.[1] ?? []).map((_, i) => {
    const row: Record<string, unknown> = {};
    for (const [key, column] of entries) row[key] = column[i];
    return row as T;
  });
}
