import {
  HeadraceError,
  parseOptions,
  type OptionsOf,
  type OptionsSpec,
  type Source,
} from '@headrace/core';
import { optionEntries } from '@headrace/core/internal';
import type {
  AnyCollection,
  CoGrouped,
  ElementIn,
  IsWindowed,
  PerWindow,
} from './collection-types.ts';
import { Collection } from './collection.ts';
import { Graph } from './graph.ts';
import { termsOf, type AnyKey, type Key, type Order } from './keys/key.ts';
import { addRead } from './lineage.ts';
import { literalSource } from './sources/create.ts';
import { mergedSource } from './sources/merge-sorted.ts';
import { checkSource } from './sources/nested.ts';
import type { SchemaOptions, StepOptions } from './step-options.ts';
import { addGrouping } from './transforms/grouping.ts';
import { invalidPipeline } from './user-code.ts';

const BRAND = Symbol.for('headrace.pipeline');

/** The root of a pipeline under construction: where collections come from. */
export class Pipeline {
  readonly #graph: Graph;

  /** @internal */
  constructor(graph: Graph) {
    this.#graph = graph;
  }

  read<T>(source: Source<T>, { name }: StepOptions = {}): Collection<T> {
    checkSource(source, 'read');
    return new Collection(addRead(this.#graph, name ?? `read ${source.name}`, source));
  }

  /** A collection of literal elements. Every thread must build the same ones. */
  create<T>(elements: Iterable<T>, { name = 'create', schema }: SchemaOptions = {}): Collection<T> {
    return new Collection(addRead(this.#graph, name, literalSource(elements, schema)));
  }

  /**
   * Reads inputs that are each sorted already as one sorted sequence, with no shuffle. Every part
   * of a source is an input: each file of a glob, say. One that is not sorted is an error.
   */
  mergeSorted<T>(
    sources: Source<T> | readonly Source<T>[],
    order: Order<NoInfer<T>>,
    { name = 'mergeSorted' }: StepOptions = {},
  ): Collection<T> {
    return new Collection(
      addRead(this.#graph, name, mergedSource([sources].flat(), termsOf(order))),
    );
  }

  /** One collection with the elements of all the given ones. */
  flatten<const C extends readonly (AnyCollection & { readonly isWindowed?: false })[]>(
    ...collections: C
  ): Collection<ElementIn<C[number]>> {
    const lineages = collections.map((collection) => Collection.lineageOf(collection));
    if (lineages.some(({ windows }) => windows)) {
      throw invalidPipeline(
        'flatten() was given a collection that has windows.',
        'Flatten first, and call window() on the result.',
      );
    }
    return new Collection({
      graph: this.#graph,
      ports: lineages.flatMap((lineage) => lineage.ports),
      rejecters: lineages.flatMap((lineage) => lineage.rejecters),
      shapes: lineages.flatMap((lineage) => lineage.shapes),
      hints: lineages.flatMap((lineage) => lineage.hints),
    });
  }

  /** For each key in any of the collections: `{ key }`, and each one's group under its name. */
  coGroupByKey<
    C extends Readonly<Record<string, AnyCollection>>,
    const K extends { readonly [Name in keyof C]: Key<ElementIn<C[Name]>> },
  >(
    collections: C,
    keys: K,
    { name = 'coGroupByKey' }: StepOptions = {},
  ): Collection<PerWindow<IsWindowed<C[keyof C]>, CoGrouped<C, K>>> {
    const inputs = Object.entries(collections).map(
      ([each, collection]) =>
        [each, { lineage: Collection.lineageOf(collection), key: keys[each] as AnyKey }] as const,
    );
    return new Collection(addGrouping(name, Object.fromEntries(inputs)));
  }
}

/** What `pipeline()` returns: a recipe from which every worker builds the same graph. */
export interface PipelineDefinition<Params extends OptionsSpec = OptionsSpec> {
  readonly params: Params;
  build(p: Pipeline, params: OptionsOf<Params>): unknown;
}

/**
 * Defines a pipeline. `build` runs once on every thread and must add the same steps each time, so
 * anything that varies from run to run belongs in `params`.
 */
export function pipeline(build: (p: Pipeline) => unknown): PipelineDefinition;
export function pipeline<const Params extends OptionsSpec>(
  options: { readonly params: Params },
  build: (p: Pipeline, params: OptionsOf<Params>) => unknown,
): PipelineDefinition<Params>;
export function pipeline(
  first: { readonly params?: OptionsSpec } | PipelineDefinition['build'],
  second?: PipelineDefinition['build'],
): PipelineDefinition {
  const [params = {}, build] = typeof first === 'function' ? [{}, first] : [first.params, second];
  if (typeof build !== 'function') {
    throw new HeadraceError('INVALID_PIPELINE', 'pipeline() needs a function that adds the steps.');
  }
  return Object.freeze({ params, build, [BRAND]: true });
}

export function isPipeline(value: unknown): value is PipelineDefinition {
  return typeof value === 'object' && value !== null && BRAND in value;
}

export async function buildGraph(definition: PipelineDefinition, params: object): Promise<Graph> {
  const graph = new Graph();
  await definition.build(
    new Pipeline(graph),
    parseOptions(withHints(definition.params), params, 'The pipeline'),
  );
  return graph;
}

/** A description is also the hint of an error about that parameter. */
function withHints(params: OptionsSpec): OptionsSpec {
  return Object.fromEntries(
    optionEntries(params).map(([name, option]) => {
      const how = `Give it with --param ${name}=VALUE (in code, in params).`;
      return [name, { ...option, description: `${option.description ?? ''} ${how}`.trim() }];
    }),
  );
}
