import { schemaOf, type Schema, type SchemaSpec, type Sink, type Source } from '@headrace/core';
import {
  MAIN,
  REJECTS,
  type Graph,
  type KnownColumns,
  type Port,
  type Shape,
  type Shapes,
  type Stateful,
  type Transform,
  type WriteStep,
} from './graph.ts';
import { REJECT_SCHEMA } from './reject-schema.ts';
import type { WindowSpec } from './windows/windows.ts';

/** What stands behind a collection: where its elements come from, and their columns. */
export interface Lineage extends Shapes {
  readonly graph: Graph;
  readonly ports: readonly Port[];
  /** The steps whose rejects are the collection's. */
  readonly rejecters: readonly number[];
  /** True if it has one element by construction, so that as a result it is no list. */
  readonly single?: boolean;
  /** Set if each element is stamped with one of these windows. */
  readonly windows?: WindowSpec;
}

export function isUnbounded({ graph, ports }: Lineage): boolean {
  return ports.some(({ step }) => graph.isUnbounded(step));
}

/** The records that these steps set aside. */
export function rejectsOf(graph: Graph, steps: readonly number[]): Lineage {
  const ports = [...new Set(steps)].map((step) => ({ step, output: REJECTS }));
  return { graph, ports, rejecters: [], shapes: [{ schema: REJECT_SCHEMA }], hints: [] };
}

export function outputOf(graph: Graph, step: number, known: Shapes, output = MAIN): Lineage {
  const { shapes, hints } = known;
  return { graph, ports: [{ step, output }], rejecters: [step], shapes, hints };
}

export function addRead(graph: Graph, name: string, source: Source<unknown>): Lineage {
  const step = graph.add({ kind: 'read', name, inputs: [], after: [], source });
  return outputOf(graph, step, { shapes: [{ read: step }], hints: [] });
}

export function addTransform(
  { graph, ports }: Lineage,
  name: string,
  transform: Transform,
  after: readonly number[] = [],
): number {
  return graph.add({ kind: 'transform', name, inputs: ports, after, transform });
}

/** Adds a write for later steps to read. Its sink is given one hint for each of `hinted`. */
export function addScratchWrite(
  input: Lineage,
  name: string,
  sink: Sink<unknown>,
  { hinted = [input], refresh }: { hinted?: readonly Lineage[] } & Pick<WriteStep, 'refresh'> = {},
): number {
  const { graph, ports: inputs, shapes } = input;
  const hints = hinted.map((each) => derived([each], ([known]) => ({ fields: known!.fields })));
  return graph.add({
    kind: 'write',
    name,
    inputs,
    after: [],
    sink,
    shapes,
    hints,
    scratch: true,
    refresh,
  });
}

/** Adds the read of what scratch writes staged. What they reject counts as its own. */
export function addScratchRead(
  graph: Graph,
  name: string,
  after: readonly number[],
  source: Source<unknown>,
  known: Shapes,
  state?: Stateful,
): Lineage {
  const step = graph.add({ kind: 'read', name, inputs: [], after, source, state });
  return { ...outputOf(graph, step, known), rejecters: [...after, step] };
}

export function derived(
  of: readonly Shapes[],
  derive: (known: readonly KnownColumns[]) => Schema | undefined,
): Shape {
  return { of, derive };
}

/** For new elements made from those of `inputs`, whose columns then serve as hints. */
export function remade(inputs: readonly Shapes[], schema?: SchemaSpec): Shapes {
  return {
    shapes: [schema && { schema: schemaOf(schema) }],
    hints: [...new Set(inputs.flatMap(({ shapes, hints }) => [...shapes, ...hints]))],
  };
}

/** For the same elements in other batches, which no longer tell the tables of a source apart. */
export function rebatched(input: Shapes): Shapes {
  return { ...remade([input]), shapes: [derived([input], ([known]) => known!.schema)] };
}
