import type { Batch, Context, Field, Rejecting, Schema, Sink, Source } from '@headrace/core';
import type { MetricSet } from './metrics.ts';

export const MAIN = 'main';
/** The output that every step has for the records it sets aside. */
export const REJECTS = 'rejects';

/** One output of one step. */
export interface Port {
  readonly step: number;
  readonly output: string;
}

/** Where rows get their columns: a declared schema, what a read describes, other rows, or nowhere. */
export type Shape = { readonly schema: Schema } | { readonly read: number } | Derived | undefined;

interface Derived {
  readonly of: readonly Shapes[];
  readonly derive: (known: readonly KnownColumns[]) => Schema | undefined;
}

export interface Shapes {
  /** The shape of each collection that flows in. */
  readonly shapes: readonly Shape[];
  /** The shapes that the rows had before user code remade them. They guide inference. */
  readonly hints: readonly Shape[];
}

/** What `Shapes` come to, once the sources have described their rows. */
export interface KnownColumns {
  /** Set if it is certain. */
  readonly schema: Schema | undefined;
  /** The schema's fields, or else the fields of all shapes and hints, the likeliest first. */
  readonly fields: readonly Field[];
}

interface StepBase {
  readonly id: number;
  /** Unique in the graph. */
  readonly name: string;
  /** The outputs that feed this step. Several make a flatten. */
  readonly inputs: readonly Port[];
  /** Scratch writes that must be complete before this step starts. It is handed what they staged. */
  readonly after: readonly number[];
}

export interface ReadStep extends StepBase {
  readonly kind: 'read';
  /** If the step comes `after` scratch writes, `prepare` gets a `ScratchReadContext`. */
  readonly source: Source<unknown>;
  /** Set if the step keeps state from one epoch to the next. */
  readonly state?: Stateful;
}

/** What a scratch write left. */
export interface Scratch {
  readonly plan: unknown;
  /** What its accepted attempts staged, in source order. */
  readonly staged: readonly unknown[];
}

/** What a read of scratch is told in an epoch. Times are milliseconds since 1970. */
export interface EpochView {
  /** The time at which the epoch began, by the run's clock. */
  readonly now: number;
  /** The same for the first epoch since the run was last started. */
  readonly startedAt: number;
  /**
   * The least watermark of what flows in, with this epoch's rows counted: Infinity once that has
   * all ended, and undefined if some source has no watermark policy.
   */
  readonly watermark: number | undefined;
  /** The same as of the epoch before. */
  readonly watermarkBefore: number | undefined;
  /** What the source's `cursor` returned when the step last ran. */
  readonly cursor: unknown;
  /** What the write that is `carriedTo` this step left when the step last ran. */
  readonly carried: Scratch | undefined;
}

/** A read of scratch runs in an epoch only if input came, or it is due. Both calls are pure. */
export interface Stateful {
  isDue(view: EpochView): boolean;
  /** The watermark of its output. `cursor` and `carried` are this epoch's, if the step ran in it. */
  watermarkOf(view: EpochView): number | undefined;
}

export interface TransformStep extends StepBase {
  readonly kind: 'transform';
  readonly transform: Transform;
}

export interface WriteStep extends StepBase, Shapes {
  readonly kind: 'write';
  readonly sink: Sink<unknown>;
  /**
   * True for output that only later steps of this run read. It is never committed, and `prepare`
   * gets a `ScratchWriteContext`.
   */
  readonly scratch: boolean;
  /**
   * For a scratch write: the stateful read, at the head of its stage, that is handed what it staged
   * the next time it runs. It commits with the epoch, so its writers must make it durable.
   */
  readonly carriedTo?: number;
  /** For a side input of an unbounded step: the seconds after which its input is read again. */
  readonly refresh?: number;
}

/** Grouping, side inputs and the like are all built from these three kinds of step. */
export type Step = ReadStep | TransformStep | WriteStep;

/** Code between a read and a write. Each worker has its own instance. */
export interface Transform {
  /** Plain data for whatever changes the output, such as the text of the user's function. */
  readonly settings: unknown;
  /** True if it makes rows of any columns that it is given. */
  readonly takesRows?: boolean;
  setup?(ctx: TransformContext): Promise<void>;
  teardown?(): Promise<void>;
  /** Begins one attempt at one bundle. */
  start(ctx: ProcessContext): Processor | Promise<Processor>;
}

export interface Processor {
  process(batch: Batch<unknown>): Promise<void>;
  /** Emits what was held back. It is not called if the attempt fails. */
  finish?(): Promise<void>;
}

export interface TransformContext extends Context {
  /** For each write that the step comes `after`, what its accepted attempts staged, in order. */
  readonly staged: readonly (readonly unknown[])[];
}

export interface ProcessContext extends Context, Rejecting {
  /** Passes a batch on. Await it before the next: that is the backpressure. */
  readonly emit: (batch: Batch<unknown>, output?: string) => Promise<void>;
  /** True if some step that this one feeds would make rows of columns. */
  readonly feedsRows: boolean;
  readonly metrics: MetricSet;
  /** Adds plain data to the results of the run. */
  readonly report: (name: string, value: unknown) => void;
}

type Unnumbered<S> = S extends Step ? Omit<S, 'id'> : never;

/** The steps of a pipeline. A step is added after those that feed it, so the order is topological. */
export class Graph {
  readonly #steps: Step[] = [];
  readonly #unbounded = new Set<number>();

  constructor(steps: readonly Step[] = []) {
    for (const step of steps) this.#push(step);
  }

  get steps(): readonly Step[] {
    return this.#steps;
  }

  /** True if the step's elements come, by any path but a side input, from an unbounded source. */
  isUnbounded(id: number): boolean {
    return this.#unbounded.has(id);
  }

  /** Adds a step and returns its id. A name that is taken gets a number. */
  add(step: Unnumbered<Step>): number {
    const id = this.#steps.length;
    let name = step.name;
    for (let n = 2; this.#steps.some((other) => other.name === name); n++) {
      name = `${step.name} #${n}`;
    }
    this.#push({ ...step, id, name });
    return id;
  }

  #push(step: Step): void {
    this.#steps.push(step);
    const isSource = step.kind === 'read' && step.source.unbounded === true;
    if (isSource || feedersOf(step).some((id) => this.#unbounded.has(id))) {
      this.#unbounded.add(step.id);
    }
  }
}

/** The steps whose elements flow into `step`. A side input's do not. */
export function feedersOf(step: Step): readonly number[] {
  return step.kind === 'read' ? step.after : step.inputs.map((port) => port.step);
}
