import { addThroughput, noThroughput, stretch } from './throughput.ts';
import type { Throughput, Trace, TracedAttempt, TracedCut } from './trace.ts';

const MAX_ATTEMPTS = 200_000;
/** An unbounded run writes its trace again and again, so it keeps far fewer. */
const MAX_UNBOUNDED_ATTEMPTS = 1000;
/** Older attempts lose their message, which could be most of a trace. */
const MAX_PROBLEMS = 1000;

type Past = Pick<Trace, 'ms' | 'stages' | 'attempts' | 'omitted' | 'cuts' | 'throughput'>;

/** The part of a trace that grows with time, held to a fixed size by dropping what is oldest. */
export class Timeline {
  readonly #stages: string[];
  readonly #attempts: TracedAttempt[];
  readonly #cuts: TracedCut[];
  readonly #throughput: Throughput;
  readonly #running = new Set<TracedAttempt>();
  readonly #troubled: TracedAttempt[];
  readonly #origin: number;
  readonly #unbounded: boolean;
  readonly #onChange: () => void;
  #omitted: number;
  #bundles: number;

  constructor(past: Past | undefined, unbounded: boolean, onChange: () => void) {
    this.#stages = [...(past?.stages ?? [])];
    this.#attempts = [...(past?.attempts ?? [])];
    this.#cuts = [...(past?.cuts ?? [])];
    this.#throughput = past?.throughput ?? noThroughput();
    this.#troubled = this.#attempts.filter(({ problem }) => problem !== '');
    this.#origin = performance.now() - (past?.ms ?? 0);
    this.#unbounded = unbounded;
    this.#onChange = onChange;
    this.#omitted = past?.omitted ?? 0;
    this.#bundles = Math.max(
      this.#attempts.reduce((most, { bundle }) => Math.max(most, bundle), 0),
      this.#cuts.at(-1)?.residual ?? 0,
    );
  }

  get now(): number {
    return rounded(performance.now() - this.#origin);
  }

  get size(): number {
    return this.#attempts.length;
  }

  newBundle(): number {
    return ++this.#bundles;
  }

  begin(stageName: string, worker: number, bundle: number): TracedAttempt {
    if (!this.#stages.includes(stageName)) this.#stages.push(stageName);
    const attempt: TracedAttempt = {
      stage: this.#stages.indexOf(stageName),
      worker,
      bundle,
      start: this.now,
      ms: 0,
      rows: 0,
      bytes: 0,
      outcome: 'unfinished',
      problem: '',
    };
    this.#running.add(attempt);
    if (!this.#unbounded) this.#onChange();
    return attempt;
  }

  /** Notes how much a running attempt has read so far. */
  advance(attempt: TracedAttempt, rows: number, bytes: number): void {
    const { now } = this;
    const read = {
      rows: Math.max(0, rows - attempt.rows),
      bytes: Math.max(0, Math.round(bytes) - attempt.bytes),
    };
    if (read.rows > 0 || read.bytes > 0) {
      const since = Math.min(now, attempt.start + attempt.ms);
      addThroughput(this.#throughput, attempt.stage, [since, now], read);
      this.#onChange();
    }
    attempt.ms = rounded(now - attempt.start);
    attempt.rows += read.rows;
    attempt.bytes += read.bytes;
  }

  end(attempt: TracedAttempt): void {
    this.#running.delete(attempt);
    if (this.#isIdle(attempt)) return;
    this.#attempts.push(attempt);
    if (attempt.problem && this.#troubled.push(attempt) > MAX_PROBLEMS)
      this.#troubled.shift()!.problem = '';
    // In bulk, since each removal moves all that stay.
    if (this.#attempts.length > this.#limit * 1.1) this.#trim();
    this.#onChange();
  }

  cut({ worker, bundle }: TracedAttempt, residual: number, checkpoint: boolean): void {
    this.#cuts.push({ at: this.now, worker, bundle, residual, checkpoint });
    if (this.#cuts.length > this.#limit * 1.1) this.#trim();
  }

  snapshot(): Past {
    this.#trim();
    const { now } = this;
    stretch(this.#throughput, now);
    const running = [...this.#running].map((each) => ({ ...each, ms: rounded(now - each.start) }));
    return {
      ms: now,
      stages: this.#stages,
      attempts: [...this.#attempts, ...running],
      omitted: this.#omitted,
      cuts: this.#cuts,
      throughput: this.#throughput,
    };
  }

  get #limit(): number {
    return this.#unbounded ? MAX_UNBOUNDED_ATTEMPTS : MAX_ATTEMPTS;
  }

  /** An unbounded source is asked again and again, and a look that found nothing is no news. */
  #isIdle({ rows, bytes, problem }: TracedAttempt): boolean {
    return this.#unbounded && rows === 0 && bytes === 0 && problem === '';
  }

  #trim(): void {
    this.#omitted += this.#attempts.splice(0, this.#attempts.length - this.#limit).length;
    this.#cuts.splice(0, this.#cuts.length - this.#limit);
  }
}

function rounded(ms: number): number {
  return Math.round(ms * 10) / 10;
}
