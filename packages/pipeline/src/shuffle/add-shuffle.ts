import type { Sink } from '@headrace/core';
import type { Graph, Shapes } from '../graph.ts';
import { addScratchRead, addScratchWrite, type Lineage } from '../lineage.ts';
import type { Shuffle } from './shuffle.ts';
import { shuffleSink, type Shuffled, type ShufflePlan } from './sink.ts';
import { shuffleSource } from './source.ts';

/** Adds a write for each input, and the read that merges them. */
export function addShuffle(graph: Graph, name: string, shuffle: Shuffle, known: Shapes): Lineage {
  const writes = addShuffleWrites(name, shuffle);
  return addScratchRead(graph, name, writes, shuffleSource(shuffle, name), known);
}

export function addShuffleWrites(
  name: string,
  shuffle: Shuffle,
  wrap = (sink: Sink<unknown, ShufflePlan, Shuffled>): Sink<unknown> => sink,
): number[] {
  const hinted = shuffle.inputs.map((input) => input.lineage);
  return shuffle.inputs.map(({ lineage, label }, index) => {
    const step = `${name} (${label ?? 'input'})`;
    return addScratchWrite(lineage, step, wrap(shuffleSink(shuffle, index)), { hinted });
  });
}
