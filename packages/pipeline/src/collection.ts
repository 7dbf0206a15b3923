import type { Reject, Sink, Source } from '@headrace/core';
import { spoolSink, spoolSource } from './exchange/spool.ts';
import type { Shapes } from './graph.ts';
import { Groupable } from './groupable.ts';
import type { Key, KeyOf } from './keys/key.ts';
import {
  addScratchRead,
  addScratchWrite,
  addTransform,
  outputOf,
  rebatched,
  rejectsOf,
  remade,
  type Lineage,
} from './lineage.ts';
import { addReadAll } from './sources/read-all.ts';
import type { AnyPerKey, DeduplicateOptions, PerKey } from './state/per-key-types.ts';
import { addDeduplicate, addPerKey } from './state/per-key.ts';
import type {
  CodeOptions,
  MapOptions,
  SchemaOptions,
  StepContext,
  StepOptions,
} from './step-options.ts';
import { batching, type BatchLimits } from './transforms/batch.ts';
import type { AnyColumns, Columns, RowIn } from './transforms/columns.ts';
import { filtering, flatMapping, mapping } from './transforms/element-wise.ts';
import type { ElementOf, Outputs, Process } from './transforms/process-types.ts';
import { mappingBatches, processing } from './transforms/process.ts';
import { addResult } from './transforms/result.ts';
import { keyedView, LIST, SideLoader, SINGLETON } from './transforms/side-input.ts';
import type { Lookup, SideInput, SideOptions, Sides, View } from './transforms/side-input.ts';
import { addUserStep } from './transforms/user-step.ts';
import { invalidPipeline } from './user-code.ts';
import { addWindow, type Windowing, type WindowOptions } from './windows/add-window.ts';
import type { Windows } from './windows/windows.ts';

/** A step that has been added, as far as it has anything left to offer. */
export interface Written {
  /** The records that the sink refuses. Once this is used, they no longer fail the run. */
  rejects(): Collection<Reject>;
}

// eslint-disable-next-line @typescript-eslint/no-empty-object-type -- It has no members to ask for.
type NoSides = {};

/** Elements of type `T` that will flow when the pipeline runs. Any number of steps may use it. */
export class Collection<T> extends Groupable<T, false> {
  readonly #lineage: Lineage;

  /** @internal */
  constructor(lineage: Lineage) {
    super(lineage, collectionOf);
    this.#lineage = lineage;
  }

  /** One new element for each. An async `fn` runs `concurrency` at a time, and order is kept. */
  map<U, S extends Sides = NoSides>(
    fn: (element: T, ctx: StepContext<S>) => U,
    options: MapOptions<S> = {},
  ): Collection<Awaited<U>> {
    const step = addUserStep(this.#lineage, 'map', mapping(fn, options.concurrency), options);
    const { graph, single } = this.#lineage;
    return new Collection({ ...outputOf(graph, step, this.#remade(options)), single });
  }

  /** Any number of new elements for each. They are passed on as they come. */
  flatMap<U, S extends Sides = NoSides>(
    fn: (element: T, ctx: StepContext<S>) => Iterable<U> | AsyncIterable<U> | Promise<Iterable<U>>,
    options: CodeOptions<S> & SchemaOptions = {},
  ): Collection<U> {
    const step = addUserStep(this.#lineage, 'flatMap', flatMapping(fn), options);
    return this.#output(step, this.#remade(options));
  }

  /** The elements that `keep` accepts. It must not change them. */
  filter<U extends T>(keep: (element: T) => element is U, options?: StepOptions): Collection<U>;
  filter<S extends Sides = NoSides>(
    keep: (element: T, ctx: StepContext<S>) => unknown,
    options?: CodeOptions<S>,
  ): Collection<T>;
  filter(keep: (element: T, ctx: never) => unknown, options: CodeOptions = {}): Collection<T> {
    return this.#output(
      addUserStep(this.#lineage, 'filter', filtering(keep), options),
      this.#lineage,
    );
  }

  /** Turns a batch of columns into another, with no row made on the way. */
  mapBatches<C extends AnyColumns, S extends Sides = NoSides>(
    fn: (columns: Columns<T>, ctx: StepContext<S>) => C | Promise<C>,
    options: CodeOptions<S> & SchemaOptions = {},
  ): Collection<RowIn<C>> {
    const step = addUserStep(this.#lineage, 'mapBatches', mappingBatches(fn, options), options);
    return this.#output(step, this.#remade(options));
  }

  /** A step with a life cycle and any number of outputs. It returns a collection for each. */
  process<O extends Outputs, S extends Sides = NoSides, Worker = undefined, Bundle = undefined>(
    spec: Process<T, O, S, Worker, Bundle>,
  ): { readonly [Name in keyof O]: Collection<ElementOf<O[Name]>> } {
    const step = addUserStep(this.#lineage, 'process', processing(spec), spec);
    const outputs = Object.entries(spec.outputs).map(([name, output]) => [
      name,
      this.#output(step, this.#remade(output), name),
    ]);
    return Object.fromEntries(outputs) as never;
  }

  /** Arrays of at most so many elements, or so many bytes of JSON: one for each call to an API. */
  batch(limits: number | BatchLimits, { name = 'batch' }: StepOptions = {}): Collection<T[]> {
    return this.#output(addTransform(this.#lineage, name, batching(limits)), this.#remade());
  }

  /** Reads a source for each element. All their parts are split and shared among the workers. */
  readAll<U>(sourceFor: (element: T) => Source<U>, options: SchemaOptions = {}): Collection<U> {
    return new Collection(addReadAll(this.#lineage, sourceFor, options));
  }

  /** The same elements, stored and shared out anew. Steps before it are not redone if later ones fail. */
  reshuffle({ name = 'reshuffle' }: StepOptions = {}): Collection<T> {
    const input = this.#lineage;
    const write = addScratchWrite(input, `${name} (input)`, spoolSink());
    return new Collection(
      addScratchRead(input.graph, name, [write], spoolSource(), rebatched(input)),
    );
  }

  /** Cuts the elements into windows of event time, for the grouping transform that follows. */
  window(windows: Windows, options: WindowOptions<T>): Windowed<T> {
    return new Windowed(addWindow(this.#lineage, windows, options));
  }

  /** Like `flatMap`, with a state for each key that lasts from one of its elements to the next. */
  processPerKey<const K extends Key<T>, Value, U = never, S extends Sides = NoSides>(
    key: K,
    spec: PerKey<T, KeyOf<T, K>, Value, U, S>,
  ): Collection<U> {
    return new Collection(addPerKey(this.#lineage, key, spec as AnyPerKey));
  }

  /** Passes on an element at once, unless its key has been seen and has not yet expired. */
  deduplicate(key: Key<T>, options: DeduplicateOptions<T> = {}): Collection<T> {
    return new Collection(addDeduplicate(this.#lineage, key, options));
  }

  /** A side input: the only element. None, or more than one, is an error. */
  asSingleton(options: SideOptions = {}): SideInput<T> {
    return this.#side('asSingleton', SINGLETON, options);
  }

  /** A side input: all elements, in order. */
  asList(options: SideOptions = {}): SideInput<readonly T[]> {
    return this.#side('asList', LIST, options);
  }

  /** A side input: the element of each key. Two with one key are an error. */
  asMap<const K extends Key<T>>(
    key: K,
    options: SideOptions = {},
  ): SideInput<Lookup<KeyOf<T, K>, T>> {
    return this.#side('asMap', keyedView(key, false), options);
  }

  /** A side input: the elements of each key, and none for any other key. */
  asMultimap<const K extends Key<T>>(
    key: K,
    options: SideOptions = {},
  ): SideInput<Lookup<KeyOf<T, K>, readonly T[], never>> {
    return this.#side('asMultimap', keyedView(key, true), options);
  }

  /** Puts the elements in the run's `results`: as a list, or after `combine` or `count`, the value. */
  asResult(name: string): void {
    addResult(this.#lineage, name, this.#lineage.single ?? false);
  }

  write(sink: Sink<T>, { name }: StepOptions = {}): Written {
    if (typeof (sink as Partial<Sink<T>> | undefined)?.commit !== 'function') {
      throw invalidPipeline(
        'write() was given something that is no sink.',
        "Pass a sink, as in rows.write(toJsonl('out.jsonl')).",
      );
    }
    const { graph, ports, shapes, hints } = this.#lineage;
    const step = graph.add({
      kind: 'write',
      name: name ?? `write ${sink.name}`,
      inputs: ports,
      after: [],
      sink,
      shapes,
      hints,
      scratch: false,
    });
    return { rejects: () => this.#rejectsOf([step]) };
  }

  /** The records that this step cannot read or process. Once used, they no longer fail the run. */
  rejects(): Collection<Reject> {
    return this.#rejectsOf(this.#lineage.rejecters);
  }

  #rejectsOf(steps: readonly number[]): Collection<Reject> {
    return new Collection(rejectsOf(this.#lineage.graph, steps));
  }

  #output<U>(step: number, known: Shapes, output?: string): Collection<U> {
    return new Collection(outputOf(this.#lineage.graph, step, known, output));
  }

  #remade({ schema }: SchemaOptions = {}): Shapes {
    return remade([this.#lineage], schema);
  }

  #side<Value>(name: string, view: View, options: SideOptions): SideInput<Value> {
    return {
      loader: new SideLoader(this.#lineage, view, { ...options, name: options.name ?? name }),
    };
  }
}

/**
 * Elements in windows of event time. Each grouping transform works on each window by itself, and
 * gives an ordinary collection of rows that begin with `window_start` and `window_end`.
 */
export class Windowed<T> extends Groupable<T, true> {
  readonly #windowing: Windowing;

  /** @internal */
  constructor(windowing: Windowing) {
    super(windowing.onTime, collectionOf);
    this.#windowing = windowing;
  }

  /** The elements that came after one of their windows had closed. Bounded input has none. */
  late(): Collection<T> {
    return new Collection(this.#windowing.late);
  }

  /** The elements that have no valid time. Once this is used, they no longer fail the run. */
  rejects(): Collection<Reject> {
    const { graph, rejecters } = this.#windowing.onTime;
    return new Collection(rejectsOf(graph, rejecters));
  }
}

function collectionOf<T>(lineage: Lineage): Collection<T> {
  return new Collection(lineage);
}
