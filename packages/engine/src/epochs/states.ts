import {
  feedersOf,
  type EpochView,
  type Graph,
  type ReadStep,
  type Step,
} from '@headrace/pipeline/internal';
import { stateKey, statefulReads, type Checkpoint, type StepState } from './checkpoint.ts';
import type { Feeds } from './feeds.ts';
import { watermarkAt } from './position.ts';

type Kept = Pick<StepState, 'cursor' | 'carried'>;

/** The stateful steps of one epoch, and the watermarks that flow to them from the sources. */
export class States {
  readonly #graph: Graph;
  readonly #feeds: Feeds;
  readonly #before: Checkpoint['states'];
  readonly startedAt: number;
  /** Of the steps that have run in this epoch, by id. */
  readonly #kept = new Map<number, Kept>();

  constructor(graph: Graph, feeds: Feeds, before: Checkpoint['states'], startedAt = feeds.now) {
    this.#graph = graph;
    this.#feeds = feeds;
    this.#before = before;
    this.startedAt = startedAt;
  }

  /** It is final once the stages that feed `read` have run. */
  viewOf(read: ReadStep): EpochView & Kept {
    const before = this.#before[stateKey(read)];
    const { cursor, carried } = this.#kept.get(read.id) ?? before ?? {};
    const found = this.#watermarkInto(read);
    const watermark = found === undefined ? found : Math.max(found, before?.watermark ?? found);
    const atStart = watermark === undefined ? undefined : -Infinity;
    const watermarkBefore = before ? before.watermark : atStart;
    const clock = { now: this.#feeds.now, startedAt: this.startedAt };
    return { ...clock, watermark, watermarkBefore, cursor, carried };
  }

  isDue(read: ReadStep): boolean {
    return read.state?.isDue(this.viewOf(read)) ?? false;
  }

  keep(read: ReadStep, kept: Kept): void {
    this.#kept.set(read.id, kept);
  }

  forget(): void {
    this.#kept.clear();
  }

  get changed(): boolean {
    return this.#kept.size > 0;
  }

  get all(): Checkpoint['states'] {
    return Object.fromEntries(
      statefulReads(this.#graph).map((read) => {
        const { cursor, carried, watermark } = this.viewOf(read);
        return [stateKey(read), { name: read.name, cursor, carried, watermark }];
      }),
    );
  }

  /** The least that any read has, if that is a time. */
  get watermark(): number | undefined {
    const reads = this.#graph.steps.filter((step) => step.kind === 'read');
    const marks = reads.flatMap((read) => this.#watermarkOf(read) ?? []).filter(Number.isFinite);
    return marks.length > 0 ? Math.min(...marks) : undefined;
  }

  #watermarkInto(step: Step): number | undefined {
    // A spool that planning adds is not in the graph, and has no use for a watermark.
    const feeders = feedersOf(step).flatMap((id) => this.#graph.steps[id] ?? []);
    const marks = feeders.map((feeder) => this.#watermarkOf(feeder));
    return marks.includes(undefined) ? undefined : Math.min(...(marks as number[]));
  }

  #watermarkOf(step: Step): number | undefined {
    if (!this.#graph.isUnbounded(step.id)) return Infinity;
    if (step.kind !== 'read') return this.#watermarkInto(step);
    if (step.after.length === 0) return watermarkAt(step.source, this.#feeds.positionOf(step));
    return step.state ? step.state.watermarkOf(this.viewOf(step)) : this.#watermarkInto(step);
  }
}
